using System.Net;
using System.Net.Sockets;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers.Code;
using static Casp.Core.Tests.Verifiers.Code.CodeFixture;

namespace Casp.Core.Tests.Verifiers.Code;

public class SandboxTests
{
    private static readonly CodeOptions Unsandboxed = new() { Unsandboxed = true };
    private static readonly Problem Call = Row(new { tests = "assert f() == 1" });

    [SkippableFact]
    public void The_network_is_out_of_reach()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        int port = ((IPEndPoint)listener.LocalEndpoint).Port;
        string code = $"import socket\nsocket.create_connection(('127.0.0.1', {port}), 2)\nprint('ok')";
        Fails(Echo, code, "ConnectionRefusedError");
        Assert.False(listener.Pending());
        Passes(Echo, code, Unsandboxed);
    }

    [SkippableFact]
    public void The_users_files_are_out_of_reach()
    {
        using var folder = new TempFolder();
        string code = $"print(open('{folder.Write("private.txt", "ok")}').read())";
        Fails(Echo, code, "FileNotFoundError");
        Passes(Echo, code, Unsandboxed);
        Fails(Echo, $"open('{Repository.Path("Casp.slnx")}')", "FileNotFoundError");
    }

    [SkippableFact]
    public void Only_scratch_folders_are_writable_and_they_do_not_last()
    {
        const string Code = """
            import os
            assert not os.listdir('/dev/shm') and not os.path.exists('note')
            assert not any(os.access(folder, os.W_OK) for folder in sys.path + ['/', '/dev', '/usr/lib'])
            open('note', 'w').write(input())
            print(open('note').read())
            """;
        Passes(Echo, Code);
        Passes(Echo, Code);
    }

    [SkippableFact]
    public void The_users_environment_is_not_passed_on()
    {
        Assert.NotNull(Environment.GetEnvironmentVariable("PATH"));
        Fails(Echo, "import os\nos.environ['PATH']", "KeyError");
    }

    [SkippableTheory]
    [InlineData("sum(range(3 * 10 ** 9))")]
    [InlineData("import time; time.sleep(20)")]
    public void Time_is_limited(string statement)
    {
        SlowTests.Mark();
        var options = new CodeOptions { TimeoutSeconds = 0.3 };
        Fails(Echo, $"{statement}\nprint('ok')", "time limit", options);
        Fails(Call, $"def f():\n    {statement}\n    return 1", "time limit", options);
    }

    [SkippableFact]
    public void Many_quick_calls_meet_the_limit_of_the_whole_script() => Fails(
        Row(new { tests = "for _ in range(400):\n    assert f() == 1" }),
        "import time\ndef f():\n    time.sleep(0.05)\n    return 1",
        "time limit",
        new CodeOptions { TimeoutSeconds = 0.3 });

    [SkippableTheory]
    [InlineData("data = bytearray(300 << 20)")]
    [InlineData("for i in range(6): open(str(i), 'wb').write(bytes(40 << 20))\nimport time; time.sleep(3)")]
    public void Memory_is_limited(string code) =>
        Fails(Echo, code + "\nprint('ok')", "memory limit", new CodeOptions { MemoryMb = 128 });

    [SkippableFact]
    public void Output_is_limited() =>
        Fails(Echo, "for _ in range(80): print(' ' * 2 ** 20)\nprint('ok')", "output limit");

    [SkippableFact]
    public void Processes_are_limited()
    {
        const string Code = """
            import os, time
            for _ in range(COUNT):
                if os.fork() == 0:
                    time.sleep(5)
                    os._exit(0)
            time.sleep(0.1)
            print('ok')
            """;
        Passes(Echo, Code.Replace("COUNT", "4"));
        string reason = Verifier().Verify(Echo, Code.Replace("COUNT", $"{2 * Sandbox.MaxTasks}")).Reason;

        // The kernel refuses the fork itself where it can count a sandbox's processes apart.
        Assert.Contains(Environment.OSVersion.Version >= new Version(5, 14) ? "BlockingIOError" : "process", reason);
    }

    [SkippableFact]
    public void A_crash_of_the_solution_is_a_verdict() =>
        Fails(Call, "import os\ndef f(): os.abort()", "killed by signal 6");

    [SkippableFact]
    public void The_death_of_the_harness_is_an_error()
    {
        // Without a sandbox, the solution's parent is the warden that this verifier started.
        CodeVerifier verifier = Verifier(Unsandboxed);
        var error = Assert.Throws<IOException>(() => verifier.Verify(Echo, "import os\nos.kill(os.getppid(), 9)"));
        Assert.Contains("rows.jsonl:7", error.Message);
    }

    [SkippableFact]
    public void A_missing_Python_is_refused_with_the_cure()
    {
        Skip.If(OperatingSystem.IsWindows());
        var verifier = new CodeVerifier(new CodeOptions { Python = "/absent/python" });
        Assert.Contains("code.python", Assert.Throws<InputException>(() => verifier.Check(Echo)).Message);
    }

    [Theory]
    [InlineData(0, 512, "code.timeout_seconds")]
    [InlineData(double.NaN, 512, "code.timeout_seconds")]
    [InlineData(1, 0, "code.memory_mb")]
    public void Limits_out_of_range_are_refused(double seconds, int memory, string key)
    {
        var verifier = new CodeVerifier(new CodeOptions { TimeoutSeconds = seconds, MemoryMb = memory });
        Assert.Contains(key, Assert.Throws<InputException>(() => verifier.Check(Echo)).Message);
    }
}
