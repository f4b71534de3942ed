using System.Text.Json;
using Casp.Environments;
using Casp.Tools;
using Casp.Verifiers.Command;
using Casp.Verifiers.Python;

namespace Casp.Agents;

/// <summary>A line from <c>casp_environment.py</c>. Which members it has depends on the request.</summary>
internal sealed record EnvironmentReply(
    long Id,
    string? Error,
    string? Text,
    PythonDeclaration[]? Tools,
    bool GivesRewards,
    double? Reward,
    string? Snapshot);

/// <summary>The Python process of an environment's instances, which answers in any order. Thread-safe.</summary>
internal sealed class EnvironmentProcess : IDisposable
{
    private readonly ServerProcess _process;
    private readonly Dictionary<long, TaskCompletionSource<EnvironmentReply>> _asked = [];
    private readonly Stack<int> _idle = [];
    private readonly Lock _writing = new();
    private long _requests;
    private int _instances;
    private int _disposed;
    private volatile string? _ending;

    /// <summary>Starts the process, and waits until it has made a first instance.</summary>
    public EnvironmentProcess(string? python, byte[] setup, Action<Notice> log, CancellationToken cancel)
    {
        _process = FunctionHost.Launch(
            python, "Environments in a file", "tools.python", start => new ServerProcess(start, line => log(line)));
        new Thread(Read) { IsBackground = true }.Start();
        try
        {
            Description = SendAsync(0, setup, cancel).Await();
            if (Description.Error is string error)
            {
                throw new InputException(error.ReplaceLineEndings(" "));
            }
        }
        catch (Exception error)
        {
            Dispose();
            if (error is EnvironmentCrashedException)
            {
                throw new InputException($"The environment cannot be imported. {error.Message}");
            }

            throw;
        }
    }

    /// <summary>The tools of the first instance, and whether it gives rewards.</summary>
    public EnvironmentReply Description { get; }

    public bool HasEnded => _ending is not null;

    /// <summary>As in TRL, an instance is used again after its episode.</summary>
    public int TakeInstance()
    {
        lock (_idle)
        {
            return _idle.TryPop(out int number) ? number : _instances++;
        }
    }

    public void Release(int instance, bool isReusable)
    {
        lock (_idle)
        {
            if (isReusable)
            {
                _idle.Push(instance);
            }
        }
    }

    /// <exception cref="EnvironmentCrashedException">The process has ended.</exception>
    public Task<EnvironmentReply> AskAsync(int instance, string action, object details, CancellationToken cancel)
    {
        long id = Interlocked.Increment(ref _requests);
        return SendAsync(id, RewardProtocol.Line(new { id, instance, action, details }), cancel);
    }

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _disposed, 1) == 0)
        {
            _process.Dispose();
        }
    }

    private Task<EnvironmentReply> SendAsync(long id, byte[] line, CancellationToken cancel)
    {
        var reply = new TaskCompletionSource<EnvironmentReply>(TaskCreationOptions.RunContinuationsAsynchronously);
        lock (_asked)
        {
            _asked[id] = _ending is null ? reply : throw new EnvironmentCrashedException(_ending);
        }

        // The pipe may be full, and the caller must still be able to give up.
        _ = Task.Run(() => Write(line), CancellationToken.None);
        return reply.Task.WaitAsync(cancel);
    }

    private void Write(byte[] line)
    {
        try
        {
            lock (_writing)
            {
                _process.Input.Write(line);
                _process.Input.Flush();
            }
        }
        catch (Exception error) when (error is IOException or ObjectDisposedException)
        {
            // The process has gone, which the reader reports.
        }
    }

    private void Read()
    {
        string ending = "The environment's process has ended.";
        try
        {
            using var lines = new StreamReader(_process.Output, leaveOpen: true);
            while (lines.ReadLine() is string line)
            {
                var reply = JsonSerializer.Deserialize<EnvironmentReply>(line, JsonSerializerOptions.Web)!;
                lock (_asked)
                {
                    _asked.Remove(reply.Id, out TaskCompletionSource<EnvironmentReply>? asker);
                    asker?.SetResult(reply);
                }
            }

            ending = _process.ExitCode() is int code ? $"{ending[..^1]} with exit code {code}." : ending;
        }
        catch (Exception error) when (error is IOException or InvalidOperationException or JsonException)
        {
            // It was disposed, or it died in the middle of a line.
        }

        lock (_asked)
        {
            _ending = ending;
            _asked.Values.ToList().ForEach(asker => asker.SetException(new EnvironmentCrashedException(ending)));
            _asked.Clear();
        }
    }
}
