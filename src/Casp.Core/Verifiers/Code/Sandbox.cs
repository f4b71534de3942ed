using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using Casp.Recipes;

namespace Casp.Verifiers.Code;

/// <summary>Starts harness processes, each in a bubblewrap sandbox of its own.</summary>
internal sealed class Sandbox
{
    /// <summary>Processes and threads that a solution may have at once.</summary>
    public const int MaxTasks = 32;

    private const int MaxOutputBytes = 64 << 20;

    // Ctrl-C goes to every process of the terminal, and must not turn a right solution into a wrong one.
    private const string Bootstrap = """
        import sys
        del sys.path[0]
        import marshal, _signal
        _signal.signal(_signal.SIGINT, _signal.SIG_IGN)
        for name, code in marshal.loads(sys.stdin.buffer.read(int(sys.argv[1]))):
            module = sys.modules[name] = type(sys)(name)
            exec(code, vars(module))
        module.main()
        """;

    // Not the whole of /usr: containers often keep the user's project in /usr/src.
    private static readonly string[] SystemFiles =
    [
        "/usr/lib", "/usr/lib64", "/usr/local/lib", "/lib", "/lib64", "/usr/share/zoneinfo",
        "/etc/ld.so.cache", "/etc/alternatives",
    ];

    private readonly CodeOptions _options;
    private readonly PythonInstall _python;
    private readonly bool _isRoot = IsRealRoot();

    private Sandbox(CodeOptions options, PythonInstall python)
    {
        _options = options;
        _python = python;
    }

    private static string AcceptRisk =>
        $"or accept that model code runs with your rights: {Spelling.Set("code.unsandboxed=true")}.";

    /// <summary>Finds Python and tries a sandbox. Refuses, with the cure, if either is missing.</summary>
    public static Sandbox Open(CodeOptions options)
    {
        options.Validate();
        if (OperatingSystem.IsWindows())
        {
            throw new InputException("Code cannot be checked on Windows. Run Casp in WSL 2, with bubblewrap.");
        }

        var sandbox = new Sandbox(options, PythonInstall.Find(options.Python));
        try
        {
            using HarnessProcess warden = sandbox.Start(PythonInstall.Warden);
            warden.Receive("K");
            warden.Send('P', """{"sources": ["print(6 * 7)"], "prompt": "", "preamble": true}"""u8);
            warden.Send('I', []);
            Frame error = warden.Receive("ES");
            return error.Kind == 'E' && warden.Receive("O").Text == "42\n"
                ? sandbox
                : throw new InputException(
                    $"A one-line Python program failed ({error.Text}). Raise code.memory_mb or code.timeout_seconds.");
        }
        catch (Win32Exception error) when (!options.Unsandboxed)
        {
            throw new InputException(
                "Model code needs a sandbox, and bubblewrap (bwrap) is not on PATH. "
                + $"Install it (Linux only: apt install bubblewrap), {AcceptRisk}",
                error);
        }
        catch (IOException error)
        {
            throw new InputException(
                options.Unsandboxed
                    ? $"Python cannot run the tests ({error.Message}). "
                        + $"Name another with {Spelling.Set("code.python=PATH")}."
                    : $"The sandbox for model code does not work here ({error.Message}). Allow bubblewrap to create "
                        + $"namespaces (Docker: --privileged; Ubuntu 24.04: an AppArmor profile), {AcceptRisk}",
                error);
        }
    }

    /// <summary>Starts a process, which sends <c>K</c> when it is ready. Send nothing before that.</summary>
    public HarnessProcess Start(string role)
    {
        // The syntax check runs nobody's code, and must outlive the thread that starts it, as a sandbox does not.
        bool sandboxed = !_options.Unsandboxed && role != PythonInstall.Syntax;
        byte[] bundle = _python.Bundles[role];
        string[] command =
        [
            .. sandboxed ? Bubblewrap() : [],
            _python.Executable, "-S", "-s", "-B", "-c", Bootstrap,
            bundle.Length.ToString(CultureInfo.InvariantCulture), Settings(sandboxed),
        ];
        string? scratch = sandboxed || role == PythonInstall.Syntax
            ? null
            : Directory.CreateTempSubdirectory("casp-code-").FullName;
        var start = new ProcessStartInfo(command[0], command[1..]) { WorkingDirectory = scratch ?? "/" };
        SetEnvironment(start.Environment, scratch ?? "/tmp");

        // Longer than the warden's own wall-clock limit, so this only catches a harness that has stuck.
        var process = new HarnessProcess(start, 120 + (100 * _options.TimeoutSeconds), scratch);
        try
        {
            process.Write(bundle);
            return process;
        }
        catch (IOException)
        {
            process.Dispose();
            throw;
        }
    }

    // Root of a rootless container is an ordinary user to the kernel.
    private static bool IsRealRoot() =>
        OperatingSystem.IsLinux()
        && Environment.IsPrivilegedProcess
        && (!File.Exists("/proc/self/uid_map")
            || File.ReadAllText("/proc/self/uid_map").Split(' ', StringSplitOptions.RemoveEmptyEntries)[1] == "0");

    private void SetEnvironment(IDictionary<string, string?> environment, string home)
    {
        environment.Clear();
        environment["HOME"] = home;
        environment["TMPDIR"] = home;
        environment["PYTHONHASHSEED"] = "0";
        environment["PYTHONUTF8"] = "1";

        // Thread pools and per-thread heaps grow with the machine's cores, and would count against the limits.
        environment["OMP_NUM_THREADS"] = "1";
        environment["OPENBLAS_NUM_THREADS"] = "1";
        environment["MALLOC_ARENA_MAX"] = "1";
        if (_python.Libraries.Length > 0)
        {
            environment["LD_LIBRARY_PATH"] = string.Join(':', _python.Libraries);
        }
    }

    private string Settings(bool sandboxed) => JsonSerializer.Serialize(new
    {
        sandboxed,
        path = _python.Path,
        seconds = _options.TimeoutSeconds,
        memory = (long)_options.MemoryMb << 20,
        output = MaxOutputBytes,
        tasks = MaxTasks,

        // The kernel does not limit root's processes, so each of root's sandboxes becomes a user that owns nothing.
        user = sandboxed && _isRoot ? Random.Shared.Next(0x7000_0000, 0x7FFE_0000) : 0,

        // Before Linux 5.14 the user's processes outside the sandbox count too. The warden still stops at MaxTasks.
        kernel_tasks = _isRoot || Environment.OSVersion.Version >= new Version(5, 14) ? MaxTasks : 4096,
    });

    private List<string> Bubblewrap()
    {
        List<string> command =
        [
            "bwrap", "--unshare-net", "--unshare-pid", "--unshare-ipc", "--unshare-uts", "--unshare-cgroup-try",
            "--hostname", "sandbox", "--as-pid-1", "--die-with-parent", "--new-session", "--cap-drop", "ALL",
            .. _isRoot ? new[] { "--cap-add", "CAP_SETUID", "--cap-add", "CAP_SETGID" } : ["--unshare-user"],
            "--proc", "/proc", "--dev", "/dev",
        ];
        foreach (string folder in new[] { "/tmp", "/dev/shm" })
        {
            command.AddRange(_isRoot ? ["--perms", "1777", "--tmpfs", folder] : ["--tmpfs", folder]);
        }

        List<string> shown = [];
        string[] wanted = [.. SystemFiles, .. _python.Folders, _python.Executable];
        foreach (string path in wanted.Where(Path.Exists).Distinct().OrderBy(path => path.Length))
        {
            if (!shown.Exists(folder => path.StartsWith(folder + "/", StringComparison.Ordinal)))
            {
                // Parents that a bind makes by itself would be closed to the user that root becomes.
                command.AddRange(["--dir", Path.GetDirectoryName(path)!, "--ro-bind", path, path]);
                shown.Add(path);
            }
        }

        command.AddRange(["--remount-ro", "/dev", "--remount-ro", "/", "--chdir", "/tmp", "--"]);
        return command;
    }
}
