using System.Diagnostics;
using Casp.Distributed;
using Casp.Testing;
using Casp.Tests.Runs;

namespace Casp.Tests.Distributed;

/// <summary>Two ranks in network namespaces of the test's own, joined by a slow link.</summary>
public sealed class NetworkTests : IDisposable
{
    private static readonly string[] Namespaces =
        ["--user", "--map-root-user", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"];

    private readonly TinyTask _task = new();

    [SkippableFact]
    public void ARunOverASlowLinkEndsWhenItIsCutAndResumesInOneProcess()
    {
        SlowTests.Mark();
        // Only the first host can see this folder's files, so the second must send its share.
        var run = new SavedRun(_task.Path("hosts/private/run"));
        Command cut = run.Disturb(OnTwoHosts(Train(run, 100_000)), 3, _ => _task.Folder.Write("hosts/cut", ""));

        Assert.All([0, 1], rank => Assert.Equal("1\n", File.ReadAllText(_task.Path($"hosts/exit-{rank}"))));
        Assert.Contains("casp: rank 0 has lost contact", cut.Error, StringComparison.Ordinal);
        int steps = run.Steps + 1;
        var alone = new SavedRun(_task.Path("alone"));
        Command resumed = Command.Succeed([.. Train(run, steps), "--resume"]);
        Command.Succeed(Train(alone, steps));
        Assert.Matches("Going on from step [1-9]", resumed.Error);
        Close.Each(Weights(alone), Weights(run), 1e-5);
    }

    public void Dispose() => _task.Dispose();

    private static IEnumerable<double> Weights(SavedRun run) =>
        SavedRun.Numbers(run.Path("model/model.safetensors")).Select(number => (double)number);

    private string[] Train(SavedRun run, int steps) =>
    [
        "sft", _task.RecipeFile, "--out", run.Root, "--steps", $"{steps}", "--set", "checkpoint.every=1",
        "--set", "optimizer.gradients=sharded", "--set", "optimizer.epsilon=1e-5",
    ];

    private ProcessStartInfo OnTwoHosts(string[] args)
    {
        Array.ForEach(["mpirun", "ip", "nsenter", "vde_switch", "wirefilter"], name => Programs.Find(name));
        Command trial =
            Command.Spawn(Programs.StartInfo("unshare", [.. Namespaces, "ip", "tuntap", "add", "mode", "tap"]));
        Skip.If(trial.Exit != 0, $"Network namespaces with tap devices are not allowed: {trial.Error}");

        ProcessStartInfo casp = Command.StartInfo(args);
        string script = Path.Combine(AppContext.BaseDirectory, "Distributed", "two-hosts.sh");
        string folder = Directory.CreateDirectory(_task.Path("hosts")).FullName;
        ProcessStartInfo start =
            Programs.StartInfo("unshare", [.. Namespaces, "sh", script, folder, casp.FileName, .. casp.ArgumentList]);
        start.Environment[Heartbeat.Variable] = "4";
        return start;
    }
}
