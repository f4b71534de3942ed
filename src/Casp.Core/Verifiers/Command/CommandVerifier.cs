using System.Collections.Concurrent;
using Casp.Problems;
using Casp.Recipes;

namespace Casp.Verifiers.Command;

/// <summary>Asks long-lived processes of the user's for rewards: a JSON line in, a JSON line out.</summary>
internal sealed class CommandVerifier(CommandOptions options) : IVerifier, IDisposable
{
    private readonly SemaphoreSlim _turns = new(Math.Max(1, options.Processes));
    private readonly ConcurrentStack<RewardProcess> _idle = new();
    private readonly List<RewardProcess> _started = [];
    private bool _disposed;
    private volatile bool _checked;
    private int _restarts;

    public Action<Notice> Log { get; init; } = _ => { };

    /// <summary>How long <see cref="Check"/> waits to see whether the command ends at once.</summary>
    public TimeSpan Trial { get; init; } = TimeSpan.FromMilliseconds(500);

    /// <summary>How long a process may take to end by itself.</summary>
    public TimeSpan Grace { get; init; } = RewardProcess.DefaultGrace;

    /// <summary>Starts the first process, so that a mistyped command is found before a model is loaded.</summary>
    public void Check(Problem problem)
    {
        options.Validate();
        if (!_checked)
        {
            _checked = Use(process =>
            {
                process.ExpectToLive(Trial);
                return true;
            });
        }
    }

    public Verdict Verify(Problem problem, string response) => Verify(new RewardRequest(problem, response));

    public Verdict Verify(RewardRequest request)
    {
        options.Validate();
        Problem problem = request.Problem;
        byte[] line = RewardProtocol.Request(request);
        for (int restarts = 0; ; restarts++)
        {
            try
            {
                // The idle ones may have died of the same cause, so a second try gets a new process.
                return Use(
                    process => RewardProtocol.Verdict(process.Ask(line, problem.Label, request.Cancellation), problem),
                    restarts > 0);
            }
            catch (EndOfStreamException e) when (restarts < options.Restarts)
            {
                if (Interlocked.Increment(ref _restarts) is int times && int.IsPow2(times))
                {
                    Log(Notice.Warning($"{e.Message} It is started again (restart {times})."));
                }
            }
            catch (EndOfStreamException e)
            {
                string tries = restarts > 0 ? $" It did so {restarts + 1} times in a row (command.restarts)." : "";
                throw new IOException(e.Message + tries, e);
            }
        }
    }

    public void Dispose()
    {
        lock (_started)
        {
            _disposed = true;
            _started.ForEach(process => process.EndInput());
            _started.ForEach(process => process.Dispose());
            _started.Clear();
        }
    }

    private T Use<T>(Func<RewardProcess, T> work, bool fresh = false)
    {
        _turns.Wait();
        RewardProcess? process = null;
        try
        {
            process = Take(fresh);
            T result = work(process);
            _idle.Push(process);
            return result;
        }
        catch when (process is not null)
        {
            // Its next line could be the late reply to this request.
            lock (_started)
            {
                _started.Remove(process);
            }

            process.Dispose();
            throw;
        }
        finally
        {
            _turns.Release();
        }
    }

    private RewardProcess Take(bool fresh)
    {
        lock (_started)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            if (fresh || !_idle.TryPop(out RewardProcess? process))
            {
                process = RewardProcess.Of(options);
                process.Grace = Grace;
                _started.Add(process);
            }

            return process;
        }
    }
}
