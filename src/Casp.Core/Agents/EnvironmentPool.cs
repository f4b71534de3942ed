using Casp.Environments;

namespace Casp.Agents;

/// <summary>
/// Keeps each episode's environment while the model writes, and keeps their number within a limit. Only distinct groups
/// can need more than that. The instance that has waited longest then makes way. Thread-safe.
/// </summary>
internal sealed class EnvironmentPool(IEnvironmentSource source, int capacity) : IDisposable
{
    private readonly OrderedDictionary<EpisodeState, IEnvironment> _waiting = [];
    private readonly SemaphoreSlim _vacancies = new(capacity);
    private int _busy;

    /// <summary>Lends an instance to some work.</summary>
    /// <param name="state">The episode, or null for a new one.</param>
    /// <param name="work">
    /// Gets the instance, and whether that is new. If the episode that it returns goes on, the instance waits for it.
    /// </param>
    /// <param name="cancel">Stops the waiting.</param>
    public async Task<EpisodeState> LendAsync(
        EpisodeState? state, Func<IEnvironment, bool, Task<EpisodeState>> work, CancellationToken cancel)
    {
        await _vacancies.WaitAsync(cancel).ConfigureAwait(false);
        (IEnvironment? environment, EpisodeState? next) = (null, null);
        try
        {
            environment = Take(state);
            bool isNew = environment is null;
            environment ??= await source.CreateAsync(cancel).ConfigureAwait(false);
            return next = await work(environment, isNew).ConfigureAwait(false);
        }
        finally
        {
            Return(environment, next);
        }
    }

    /// <summary>Closes the instances of episodes that were given up.</summary>
    public void Clear()
    {
        lock (_waiting)
        {
            while (_waiting.Count > 0)
            {
                CloseOldest();
            }
        }
    }

    public void Dispose()
    {
        Clear();
        source.Dispose();
    }

    private IEnvironment? Take(EpisodeState? state)
    {
        lock (_waiting)
        {
            _busy++;
            if (state is not null && _waiting.Remove(state, out IEnvironment? own))
            {
                return own;
            }

            if (_busy + _waiting.Count > capacity)
            {
                CloseOldest();
            }

            return null;
        }
    }

    private void Return(IEnvironment? environment, EpisodeState? next)
    {
        try
        {
            lock (_waiting)
            {
                _busy--;
                if (next is { Transcript: null })
                {
                    _waiting.Add(next, environment!);
                }
                else
                {
                    (environment as IDisposable)?.Dispose();
                }
            }
        }
        finally
        {
            _vacancies.Release();
        }
    }

    private void CloseOldest()
    {
        IEnvironment oldest = _waiting.GetAt(0).Value;
        _waiting.RemoveAt(0);
        (oldest as IDisposable)?.Dispose();
    }
}
