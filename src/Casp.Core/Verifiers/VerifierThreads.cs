namespace Casp.Verifiers;

/// <summary>Runs a verifier's calls, as many at once as its <see cref="IVerifier.Concurrency"/> allows.</summary>
internal sealed class VerifierThreads : TaskScheduler
{
    private VerifierThreads()
    {
    }

    /// <summary>
    /// The thread pool adds threads only slowly once it has one for each core, so a verifier that wants more gets
    /// threads of its own.
    /// </summary>
    public static ConcurrentExclusiveSchedulerPair For(IVerifier verifier)
    {
        int concurrency = verifier.Concurrency;
        if (concurrency < 1)
        {
            throw new InputException($"{verifier.GetType().Name}.Concurrency is {concurrency}. Make it at least 1.");
        }

        return new(concurrency > Environment.ProcessorCount ? new VerifierThreads() : Default, concurrency);
    }

    protected override void QueueTask(Task task) =>
        new Thread(() => TryExecuteTask(task)) { IsBackground = true, Name = "Casp verifier" }.UnsafeStart();

    protected override bool TryExecuteTaskInline(Task task, bool taskWasPreviouslyQueued) => false;

    protected override IEnumerable<Task> GetScheduledTasks() => [];
}
