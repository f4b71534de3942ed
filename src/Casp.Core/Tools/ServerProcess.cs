using System.Diagnostics;
using System.Text;
using Casp.Verifiers.Command;

namespace Casp.Tools;

/// <summary>
/// A process that takes several requests at once, such as an MCP server. The MCP package's own transport would leave
/// it running if Casp were killed.
/// </summary>
internal sealed class ServerProcess : IDisposable
{
    private readonly Process _process;
    private readonly Task _ended;
    private readonly Task _drained;

    /// <summary><paramref name="printed"/> receives each line of the server's standard error.</summary>
    public ServerProcess(ProcessStartInfo start, Action<string> printed)
    {
        start.RedirectStandardInput = start.RedirectStandardOutput = start.RedirectStandardError = true;
        start.StandardErrorEncoding = Encoding.UTF8;
        (_process, ProcessGuard? guard) = ProcessGuard.Start(start);
        Input = _process.StandardInput.BaseStream;
        Output = _process.StandardOutput.BaseStream;
        _drained = RelayAsync(_process.StandardError, printed);
        _ended = WatchAsync(guard);
    }

    public Stream Input { get; }

    public Stream Output { get; }

    /// <summary>Null if it is still running after a moment.</summary>
    public int? ExitCode() => _process.WaitForExit(RewardProcess.DefaultGrace) ? _process.ExitCode : null;

    public void Dispose()
    {
        Input.Dispose();
        if (ExitCode() is null)
        {
            _process.Kill(entireProcessTree: true);
        }

        if (Task.WaitAll([_ended, _drained], RewardProcess.DefaultGrace))
        {
            Output.Dispose();
            _process.Dispose();
        }
    }

    private static async Task RelayAsync(StreamReader errors, Action<string> printed)
    {
        using (errors)
        {
            while (await errors.ReadLineAsync().ConfigureAwait(false) is string line)
            {
                printed(line);
            }
        }
    }

    private async Task WatchAsync(ProcessGuard? guard)
    {
        using (guard)
        {
            await _process.WaitForExitAsync().ConfigureAwait(false);
            guard?.EndOrphans();
        }
    }
}
