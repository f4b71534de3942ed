namespace Casp;

/// <summary>Runs long work that computes, so that it blocks neither its caller nor the thread pool.</summary>
internal static class Background
{
    /// <summary>The work has a thread of its own. If it is cancelled, so is the task, by whichever token.</summary>
    public static async Task<T> Run<T>(Func<T> work, CancellationToken cancel) =>
        await Task.Factory.StartNew(work, cancel, TaskCreationOptions.LongRunning, TaskScheduler.Default)
            .ConfigureAwait(false);

    /// <summary>Waits for a result, or throws the task's own exception.</summary>
    public static T Await<T>(this Task<T> task) => task.GetAwaiter().GetResult();
}

/// <summary>
/// Handles each report at once, on the thread that makes it. <see cref="Progress{T}"/> would post them to the thread
/// pool, which may reorder them.
/// </summary>
internal sealed class InlineProgress<T>(Action<T> handle) : IProgress<T>
{
    public void Report(T value) => handle(value);
}
