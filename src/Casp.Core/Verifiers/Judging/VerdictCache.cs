namespace Casp.Verifiers.Judging;

/// <summary>
/// Keeps the latest verdicts, and lets equal requests that overlap share one call. A failure or a verdict without a
/// score is not kept, since the next call may do better. Thread-safe.
/// </summary>
/// <param name="capacity">The most verdicts that are kept, besides the calls that are under way.</param>
internal sealed class VerdictCache(int capacity)
{
    private readonly Lock _gate = new();
    private readonly Dictionary<string, Task<Verdict?>> _calls = [];
    private readonly Queue<string> _kept = [];

    /// <summary>The verdict for a key, from <paramref name="ask"/> unless it is known or being asked for.</summary>
    public async Task<Verdict> Get(string key, Func<Task<Verdict>> ask, CancellationToken cancel)
    {
        var own = new TaskCompletionSource<Verdict?>(TaskCreationOptions.RunContinuationsAsynchronously);
        while (Claim(key, own.Task) is { } earlier)
        {
            // Null means that the earlier caller failed or was cancelled, and this one asks in its place.
            if (await earlier.WaitAsync(cancel).ConfigureAwait(false) is { } shared)
            {
                return shared;
            }
        }

        Verdict? verdict = null;
        try
        {
            verdict = await ask().ConfigureAwait(false);
            return verdict;
        }
        finally
        {
            Settle(key, keep: verdict is { Unscored: false });
            own.SetResult(verdict);
        }
    }

    /// <summary>The key's earlier call, or null if the given one has now taken its place.</summary>
    private Task<Verdict?>? Claim(string key, Task<Verdict?> call)
    {
        lock (_gate)
        {
            return _calls.TryAdd(key, call) ? null : _calls[key];
        }
    }

    private void Settle(string key, bool keep)
    {
        lock (_gate)
        {
            if (!keep)
            {
                _calls.Remove(key);
                return;
            }

            _kept.Enqueue(key);
            if (_kept.Count > capacity)
            {
                _calls.Remove(_kept.Dequeue());
            }
        }
    }
}
