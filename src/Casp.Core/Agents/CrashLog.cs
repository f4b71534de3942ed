namespace Casp.Agents;

/// <summary>Warns of an environment's crashes, and notices if it does nothing else. Thread-safe.</summary>
internal sealed class CrashLog(Action<Notice> log)
{
    private const int CausesShown = 5;
    private const int Hopeless = 8;

    private readonly HashSet<string> _causes = [];
    private string? _first;
    private long _crashes;
    private volatile bool _hasWorked;

    public void AddSuccess() => _hasWorked = true;

    public void Add(string message, string cause)
    {
        lock (_causes)
        {
            _crashes++;
            _first ??= message;
            if (_causes.Count < CausesShown && _causes.Add(cause))
            {
                log(Notice.Warning($"an episode's environment crashed. {message}"));
            }
        }
    }

    public void RefuseIfHopeless()
    {
        lock (_causes)
        {
            if (!_hasWorked && _crashes >= Hopeless)
            {
                throw new InputException($"The environment has crashed in all {_crashes} episodes. {_first}");
            }
        }
    }
}
