using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text;
using Casp.Recipes;

namespace Casp.Verifiers.Command;

/// <summary>
/// A running process that answers a line with a line. Each pipe has a thread of its own: the callers may be holding
/// every thread of the pool, and a process that neither reads nor writes must still time out.
/// </summary>
internal sealed class RewardProcess : IDisposable
{
    private const int MaxLineLength = 16 << 20;

    public static readonly TimeSpan DefaultGrace = TimeSpan.FromSeconds(1);

    /// <summary>How long the pipes of a process that has ended are read, if something else still holds them.</summary>
    private static readonly TimeSpan Draining = TimeSpan.FromSeconds(1);

    private readonly Process _process;
    private readonly TimeSpan _timeout;
    private readonly string _timeoutAdvice;
    private readonly Action<string> _printed;
    private readonly BlockingCollection<byte[]> _requests = [];
    private readonly BlockingCollection<string> _replies = [];
    private readonly Thread _errorReader;
    private readonly Thread _watcher;
    private readonly CancellationTokenSource _gone = new();
    private volatile string _lastError = "";
    private int _disposed;

    /// <summary><paramref name="printed"/> receives each line of the process's standard error.</summary>
    public RewardProcess(ProcessStartInfo start, double timeoutSeconds, string timeoutAdvice, Action<string> printed)
    {
        start.RedirectStandardInput = true;
        start.RedirectStandardOutput = true;
        start.RedirectStandardError = true;
        start.StandardOutputEncoding = start.StandardErrorEncoding = Encoding.UTF8;

        // A forgotten flush is the commonest reason for a timeout.
        start.Environment["PYTHONUNBUFFERED"] = "1";
        (_timeout, _timeoutAdvice, _printed) = (TimeSpan.FromSeconds(timeoutSeconds), timeoutAdvice, printed);
        (_process, ProcessGuard? guard) = ProcessGuard.Start(start);
        Stream input = _process.StandardInput.BaseStream;
        StreamReader output = _process.StandardOutput;
        StreamReader errors = _process.StandardError;
        Pump(() => WriteRequests(input));
        Thread replyReader = Pump(() => ReadReplies(output));
        _errorReader = Pump(() => ReadErrors(errors));
        _watcher = Pump(() => Watch(guard, replyReader));
    }

    /// <summary>How long the process may take to end by itself.</summary>
    public TimeSpan Grace { get; set; } = DefaultGrace;

    /// <summary>What errors call the process.</summary>
    public string Name { get; init; } = "reward process";

    /// <summary>How to run a command. It ignores Ctrl-C, since it is for Casp to end it.</summary>
    public static ProcessStartInfo InShell(string? command) => OperatingSystem.IsWindows()
        ? new("cmd.exe", $"/d /s /c \"{command}\"")
        : new("/bin/sh", ["-c", $"trap '' INT; {command}"]);

    /// <summary>Starts the user's command through the shell.</summary>
    public static RewardProcess Of(CommandOptions options)
    {
        ProcessStartInfo start = InShell(options.Run);
        start.WorkingDirectory = options.WorkingFolder;
        return new RewardProcess(
            start,
            options.TimeoutSeconds,
            "Flush its output after each line, or raise command.timeout_seconds.",
            line => Console.Error.WriteLine(VisibleText.Of(line)));
    }

    /// <summary>Refuses a command that ends within this time.</summary>
    public void ExpectToLive(TimeSpan time)
    {
        if (_process.WaitForExit(time))
        {
            throw new InputException(
                $"command.run ended at once ({Ending()}). It must keep reading lines from standard input.");
        }
    }

    /// <exception cref="EndOfStreamException">The process has ended.</exception>
    /// <exception cref="OperationCanceledException">The process was ended, because no answer is wanted.</exception>
    public string Ask(byte[] request, string label, CancellationToken cancel = default)
    {
        cancel.ThrowIfCancellationRequested();
        if (_replies.TryTake(out string? stray))
        {
            throw new InputException(
                $"command.run wrote '{RewardProtocol.Printable(stray)}' unasked. "
                + "Write one line for each request, and anything else to standard error.");
        }

        _requests.Add(request, CancellationToken.None);
        if (NextReply(cancel) is string reply)
        {
            return reply;
        }

        if (cancel.IsCancellationRequested)
        {
            _process.Kill(entireProcessTree: true);
            throw new OperationCanceledException(cancel);
        }

        if (_replies.IsCompleted || _gone.IsCancellationRequested)
        {
            throw new EndOfStreamException($"The {Name} ended without answering {label} ({Ending()}).");
        }

        _process.Kill(entireProcessTree: true);
        throw new TimeoutException(
            $"The {Name} did not answer {label} in {_timeout.TotalSeconds} s. {_timeoutAdvice}");
    }

    /// <summary>Closes the process's input, which asks it to finish.</summary>
    public void EndInput() => _requests.CompleteAdding();

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _disposed, 1) == 0)
        {
            EndInput();
            if (!_process.WaitForExit(Grace))
            {
                _process.Kill(entireProcessTree: true);
            }

            _errorReader.Join(Draining);

            // A process that not even a kill ends, such as one stuck in a driver, is left to its watcher.
            if (_watcher.Join(Grace + Draining))
            {
                _process.Dispose();
                _gone.Dispose();
            }
        }
    }

    private static Thread Pump(Action work)
    {
        var thread = new Thread(() =>
        {
            try
            {
                work();
            }
            catch (IOException)
            {
                // The process has gone, which Ask reports.
            }
        })
        {
            IsBackground = true,
        };
        thread.Start();
        return thread;
    }

    /// <summary>Lines that are not blank. An endless one comes in pieces.</summary>
    private static IEnumerable<string> Lines(StreamReader reader)
    {
        using (reader)
        {
            var line = new StringBuilder();
            int next;
            do
            {
                next = reader.Read();
                if (next is not (-1 or '\n') && line.Append((char)next).Length < MaxLineLength)
                {
                    continue;
                }

                string text = line.ToString();
                line.Clear();
                if (!string.IsNullOrWhiteSpace(text))
                {
                    yield return text.TrimEnd();
                }
            }
            while (next != -1);
        }
    }

    /// <summary>Null if the time is up or the process has gone.</summary>
    private string? NextReply(CancellationToken cancel)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancel, _gone.Token);
        try
        {
            return _replies.TryTake(out string? reply, (int)_timeout.TotalMilliseconds, either.Token) ? reply : null;
        }
        catch (OperationCanceledException)
        {
            return _replies.TryTake(out string? last) ? last : null;
        }
    }

    /// <summary>Waits for the process itself, since a child may hold its output open long after it.</summary>
    private void Watch(ProcessGuard? guard, Thread replyReader)
    {
        using (guard)
        {
            _process.WaitForExit();
            guard?.EndOrphans();
        }

        replyReader.Join(Draining);
        _gone.Cancel();
    }

    private void WriteRequests(Stream input)
    {
        using (input)
        {
            foreach (byte[] request in _requests.GetConsumingEnumerable())
            {
                input.Write(request);
                input.Flush();
            }
        }
    }

    private void ReadReplies(StreamReader output)
    {
        try
        {
            // Two waiting lines already prove a fault, so a flood is not kept.
            foreach (string line in Lines(output).Where(_ => _replies.Count < 2))
            {
                _replies.Add(line);
            }
        }
        finally
        {
            _replies.CompleteAdding();
        }
    }

    private void ReadErrors(StreamReader errors)
    {
        foreach (string line in Lines(errors))
        {
            _lastError = line;
            _printed(line);
        }
    }

    private string Ending()
    {
        string ending = _process.WaitForExit(Grace) ? $"exit code {_process.ExitCode}" : "it closed its output";
        _errorReader.Join(Draining);
        return _lastError.Length > 0 ? $"{ending}: {RewardProtocol.Printable(_lastError)}" : ending;
    }
}
