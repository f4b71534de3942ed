using System.Diagnostics;
using Casp.Problems;

namespace Casp.Verifiers;

/// <summary>Verifies responses in parallel while their producer, one thread, goes on sampling.</summary>
internal sealed class VerificationQueue(IVerifier verifier)
{
    private const int Streak = 32;

    /// <summary>Below this, waking a thread and taking a core from the sampler costs more than the verdict.</summary>
    private static readonly TimeSpan Quick = TimeSpan.FromMilliseconds(0.5);

    private readonly ConcurrentExclusiveSchedulerPair _workers = new(TaskScheduler.Default, Environment.ProcessorCount);
    private volatile int _quickInARow;
    private volatile bool _abandoned;

    /// <summary>Whether the producer runs a verifier itself once that has proved quick.</summary>
    public bool RunsQuickOnesInline { get; init; } = true;

    /// <summary>Starts on a response. A verifier's exception comes out of the task.</summary>
    public Task<Verdict> Submit(Problem problem, string response)
    {
        var task = new Task<Verdict>(() => Verify(problem, response));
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

    /// <summary>Fails what has not started and waits for the rest, so that the verifier can be disposed.</summary>
    public void Abandon()
    {
        _abandoned = true;
        _workers.Complete();
        _workers.Completion.Wait();
    }

    private Verdict Verify(Problem problem, string response)
    {
        if (_abandoned)
        {
            throw new OperationCanceledException();
        }

        long start = Stopwatch.GetTimestamp();
        Verdict? verdict = verifier.Verify(problem, response);
        _quickInARow = Stopwatch.GetElapsedTime(start) < Quick ? Math.Min(Streak, _quickInARow + 1) : 0;
        return verdict is not null && double.IsFinite(verdict.Reward)
            ? verdict
            : throw new InvalidOperationException($"{problem.Label}: the verifier gave no finite reward.");
    }
}
