using System.Diagnostics;

namespace Casp.Verifiers;

/// <summary>
/// Starts a verifier's calls for the <see cref="Grader"/>, from one thread. For a verifier that needs batches it holds
/// responses back, so call <see cref="Flush"/> before waiting for a verdict.
/// </summary>
/// <param name="verifier">Gives the verdicts.</param>
/// <param name="cancel">Reaches the verifier as each request's <see cref="RewardRequest.Cancellation"/>.</param>
internal sealed class VerificationQueue(IVerifier verifier, CancellationToken cancel) : IDisposable
{
    private const int Streak = 32;

    /// <summary>Below this, waking a thread and taking a core from the sampler costs more than the verdict.</summary>
    private static readonly TimeSpan Quick = TimeSpan.FromMilliseconds(0.5);

    private readonly ConcurrentExclusiveSchedulerPair _workers = VerifierThreads.For(verifier);
    private readonly CancellationTokenSource _stop = CancellationTokenSource.CreateLinkedTokenSource(cancel);
    private readonly List<Held> _held = [];

    /// <summary>The asynchronous calls that may still start.</summary>
    private readonly SemaphoreSlim _vacancies = new(Math.Max(1, verifier.Concurrency));

    /// <summary>The asynchronous calls that have not ended, and one for the queue itself.</summary>
    private readonly CountdownEvent _unfinished = new(1);
    private volatile int _quickInARow;

    /// <summary>Whether the producer runs a verifier itself once that has proved quick.</summary>
    public bool RunsQuickOnesInline { get; init; }

    /// <summary>How many responses are held back before they go to the verifier as a batch.</summary>
    public int BatchSize { get; init; }

    /// <summary>Starts on a response. A verifier's exception comes out of the task.</summary>
    /// <param name="request">The response.</param>
    /// <param name="place">Orders a batch, whatever the order in which its responses ended.</param>
    public Task<Verdict> Submit(RewardRequest request, long place)
    {
        request.Cancellation = _stop.Token;
        if (verifier is IBatchVerifier { NeedsBatches: true })
        {
            var held = new Held(request, place, new(TaskCreationOptions.RunContinuationsAsynchronously));
            _held.Add(held);
            if (_held.Count >= BatchSize)
            {
                Flush();
            }

            return held.Verdict.Task;
        }

        if (verifier is IAsyncVerifier waiting)
        {
            _unfinished.AddCount();
            Task<Verdict> call = Task.Run(() => VerifyAsync(waiting, request), CancellationToken.None);
            call.ContinueWith(_ => _unfinished.Signal(), TaskScheduler.Default);
            return call;
        }

        var task = new Task<Verdict>(() => Verify(request), TaskCreationOptions.HideScheduler);
        if (RunsQuickOnesInline && _quickInARow >= Streak)
        {
            task.RunSynchronously(TaskScheduler.Default);
        }
        else
        {
            task.Start(_workers.ConcurrentScheduler);
        }

        return task;
    }

    /// <summary>Starts on the responses that have been held back.</summary>
    public void Flush()
    {
        Held[] batch =
            [.. _held.OrderBy(held => held.Place).GroupBy(held => held.Request.Problem).SelectMany(same => same)];
        _held.Clear();
        if (batch.Length > 0)
        {
            new Task(() => Verify(batch), TaskCreationOptions.HideScheduler).Start(_workers.ExclusiveScheduler);
        }
    }

    /// <summary>Cancels what has not ended, and waits until it has, so that the verifier can be disposed.</summary>
    public void Dispose()
    {
        _stop.Cancel();
        _workers.Complete();
        _workers.Completion.Wait(CancellationToken.None);
        _unfinished.Signal();
        _unfinished.Wait(CancellationToken.None);
        _vacancies.Dispose();
        _stop.Dispose();
    }

    private static Verdict Checked(Verdict? verdict, RewardRequest request) =>
        verdict is not null && double.IsFinite(verdict.Reward) && verdict.Parts?.Values.All(double.IsFinite) != false
            ? verdict
            : throw new InvalidOperationException($"{request.Problem.Label}: the verifier gave no finite reward.");

    private Verdict Verify(RewardRequest request)
    {
        _stop.Token.ThrowIfCancellationRequested();
        long start = Stopwatch.GetTimestamp();
        Verdict? verdict = verifier.Verify(request);
        _quickInARow = Stopwatch.GetElapsedTime(start) < Quick ? Math.Min(Streak, _quickInARow + 1) : 0;
        return Checked(verdict, request);
    }

    private async Task<Verdict> VerifyAsync(IAsyncVerifier waiting, RewardRequest request)
    {
        await _vacancies.WaitAsync(_stop.Token);
        try
        {
            return Checked(await waiting.VerifyAsync(request, _stop.Token), request);
        }
        finally
        {
            _vacancies.Release();
        }
    }

    private void Verify(Held[] batch)
    {
        try
        {
            _stop.Token.ThrowIfCancellationRequested();
            IReadOnlyList<Verdict>? verdicts = ((IBatchVerifier)verifier)
                .VerifyAsync([.. batch.Select(held => held.Request)], _stop.Token).GetAwaiter().GetResult();
            if (verdicts?.Count != batch.Length)
            {
                throw new InvalidOperationException(
                    $"{verifier.GetType().Name} gave {verdicts?.Count ?? 0} verdicts for {batch.Length} responses.");
            }

            foreach ((Held held, Verdict verdict) in batch.Zip(verdicts))
            {
                held.Verdict.SetResult(Checked(verdict, held.Request));
            }
        }
        catch (Exception e)
        {
            Array.ForEach(batch, held => held.Verdict.TrySetException(e));
        }
    }

    private sealed record Held(RewardRequest Request, long Place, TaskCompletionSource<Verdict> Verdict);
}
