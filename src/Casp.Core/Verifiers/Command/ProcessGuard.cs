using System.Diagnostics;
using System.Text;

namespace Casp.Verifiers.Command;

/// <summary>
/// A shell that ends a process and its children when Casp is gone, even if Casp was killed. It waits on a pipe that
/// only Casp holds, and which the system therefore closes. Where there is <c>setsid</c>, the guard and the process each
/// get a session of their own: a signal to Casp's group then spares the guard, and the process's group holds its
/// orphans.
/// </summary>
internal sealed class ProcessGuard : IDisposable
{
    // The first line is the process's id, and a second says that it has ended. Without that, Casp has died, and the
    // process has a second to notice. A process is stopped before its children are listed, so that it starts no more.
    private const string Script = """
        trap '' HUP INT QUIT TERM
        exec >/dev/null 2>&1
        end_tree() {
          kill -s STOP "$1" || return
          for child in $(cat /proc/"$1"/task/*/children || pgrep -P "$1"); do end_tree "$child"; done
          kill -s KILL "$1"
        }
        read -r process || exit
        read -r ended || { sleep 1; end_tree "$process"; }
        kill -s KILL -- "-$process"
        """;

    private readonly Process _shell;

    private ProcessGuard(Process shell) => _shell = shell;

    /// <summary>Starts a process. On Windows it gets no guard.</summary>
    public static (Process Process, ProcessGuard? Guard) Start(ProcessStartInfo start)
    {
        if (OperatingSystem.IsWindows())
        {
            return (Process.Start(start)!, null);
        }

        var shell = new ProcessStartInfo("/bin/sh", ["-c", Script]) { RedirectStandardInput = true };
        var guard = new ProcessGuard(Process.Start(InOwnSession(shell))!);
        try
        {
            Process process = Process.Start(InOwnSession(start))!;
            guard.Tell($"{process.Id}");
            return (process, guard);
        }
        catch
        {
            guard.Dispose();
            throw;
        }
    }

    /// <summary>
    /// Ends what the process has left behind. Call it as soon as that has ended, before its id can be used again.
    /// </summary>
    public void EndOrphans() => Tell("ended");

    public void Dispose()
    {
        _shell.StandardInput.BaseStream.Dispose();
        _shell.WaitForExit();
        _shell.Dispose();
    }

    /// <summary>A program that cannot be found is left as it is, so that starting it fails as it would.</summary>
    private static ProcessStartInfo InOwnSession(ProcessStartInfo start)
    {
        if (Find("setsid") is string setsid && Find(start.FileName) is string program)
        {
            start.ArgumentList.Insert(0, program);
            start.FileName = setsid;
        }

        return start;
    }

    private static string? Find(string program)
    {
        static bool CanRun(string path) => !OperatingSystem.IsWindows() && File.Exists(path)
            && File.GetUnixFileMode(path).HasFlag(UnixFileMode.UserExecute);

        string[] folders = program.Contains('/', StringComparison.Ordinal)
            ? ["."]
            : (Environment.GetEnvironmentVariable("PATH") ?? "").Split(':', StringSplitOptions.RemoveEmptyEntries);
        return folders.Select(folder => Path.Combine(Path.GetFullPath(folder), program)).FirstOrDefault(CanRun);
    }

    private void Tell(string line)
    {
        try
        {
            _shell.StandardInput.BaseStream.Write(Encoding.ASCII.GetBytes(line + "\n"));
        }
        catch (IOException)
        {
            // Someone has killed the guard. The process works as well without it.
        }
    }
}
