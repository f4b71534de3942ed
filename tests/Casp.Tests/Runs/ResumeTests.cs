using System.Diagnostics;
using Casp.Recipes;
using Casp.Testing;
using Casp.Training;

namespace Casp.Tests.Runs;

public sealed class ResumeTests : IDisposable
{
    private readonly TinyTask _task = new();

    private SavedRun Straight => new(_task.Path("straight"));

    private SavedRun Stopped => new(_task.Path("stopped"));

    [Theory]
    [InlineData(false, "method=casp")]
    [InlineData(false, "update.kl_coefficient=0.1 update.prompts=2 update.epochs=2")]
    [InlineData(false, "lora.rank=2 update.kl_coefficient=0.1")]
    [InlineData(false, "dtype=bf16 optimizer.schedule=cosine")]
    [InlineData(false, "rollout.dynamic_sampling=true cpu_kernels=false")]
    [InlineData(false, "rehearsal.weight=1 rehearsal.responses=1 rehearsal.samples=16 update.prompts=2")]
    [InlineData(false, "rehearsal.weight=1 lora.rank=2 rollout.dynamic_sampling=true")]
    [InlineData(false, "method=distinct-casp rehearsal.weight=1 update.kl_coefficient=0.1 update.prompts=2")]
    [InlineData(true, "update.prompts=6")]
    public void ARunStoppedTwiceEqualsOneThatNeverWas(bool supervised, string keys)
    {
        Recipe recipe = keys.Split(' ').Aggregate(_task.Recipe, (all, key) => all.Assign(key))
            .With("steps", 6).With("validation.data", _task.Data).With("validation.every", 3);
        void Train(SavedRun run, int stopAfter)
        {
            using var stop = new CancellationTokenSource();
            var trainer = new Trainer(recipe)
            {
                Resume = true,
                OnStep = record => (record.Step == stopAfter ? stop : null)?.Cancel(),
            };
            _ = supervised ? trainer.Imitate(run.Root, stop.Token) : trainer.Train(run.Root, stop.Token);
        }

        Train(Straight, 0);
        foreach (int step in (int[])[2, 4])
        {
            Assert.ThrowsAny<OperationCanceledException>(() => Train(Stopped, step));
            Assert.Equal(step, Stopped.Checkpoints[^1]);
        }

        Train(Stopped, 0);
        Straight.AssertIdentical(Stopped);
        Assert.True(Stopped.Metrics[(6, "grad_norm")] > 0);
    }

    [Fact]
    public void ResumingAtTheEndOfAnEpochTrainsTheNext()
    {
        string[] keys = ["--set", "rollout.prompts=8"];
        Command.Succeed([.. Arguments(Straight, 4), .. keys]);
        Command.Succeed([.. Arguments(Stopped, 2), .. keys]);
        Command.Succeed("train", "--out", Stopped.Root, "--resume", "--steps", "4");
        Assert.Equal(4, Stopped.Steps);
        Straight.AssertIdentical(Stopped);
    }

    [SkippableTheory]
    [InlineData("INT")]
    [InlineData("TERM")]
    public void ASignalSavesAndExits(string signal)
    {
        SlowTests.Mark();
        Skip.If(OperatingSystem.IsWindows(), "Signals are sent with kill.");
        Skip.If(
            signal == "INT" && IgnoresInterrupts(), "A job in a script's background, and its children, ignore Ctrl-C.");
        Command stopped = Stopped.Disturb(
            Command.StartInfo([.. Arguments(Stopped, 100_000), "--set", "checkpoint.every=0"]),
            2,
            process => SavedRun.Signal(signal, process.Id));

        Assert.Equal(1, stopped.Exit);
        Assert.Contains($"Stopped after step {Stopped.Steps}.", stopped.Error, StringComparison.Ordinal);
        Assert.Equal([Stopped.Steps], Stopped.Checkpoints);
        FinishAndCompare();
    }

    [SkippableFact]
    public void TwentyKillsChangeNothing()
    {
        SlowTests.Mark();
        var random = new Random(7);
        for (int kill = 0; kill < 20; kill++)
        {
            // Every fourth lands while the process starts or resumes, and the others among steps and checkpoints.
            bool early = kill % 4 == 0;
            Command killed = Stopped.Disturb(
                Command.StartInfo([.. Arguments(Stopped, 100_000), "--set", "checkpoint.every=1"]),
                early ? 0 : Stopped.Steps + 1,
                process =>
                {
                    Thread.Sleep(random.Next(early ? 900 : 60));
                    process.Kill();
                });
            Assert.DoesNotContain("damaged", killed.Error, StringComparison.Ordinal);
        }

        FinishAndCompare();
        Assert.Equal(2, Directory.GetDirectories(Stopped.Path("checkpoints")).Length);
    }

    [SkippableFact]
    public void AFullDiskLeavesTheLastCheckpoint()
    {
        Directory.CreateDirectory(Stopped.Root);
        Skip.IfNot(
            OperatingSystem.IsLinux() && Shell("mount -t tmpfs -o size=2m tmpfs \"$0\""), "No tmpfs can be mounted.");
        try
        {
            Command.Succeed(Arguments(Stopped, 2));
            File.WriteAllBytes(
                Stopped.Path("filler"), new byte[new DriveInfo(Stopped.Root).AvailableFreeSpace - 100_000]);
            Command full = Command.Run(Arguments(Stopped, 4));
            Assert.Equal(1, full.Exit);
            Assert.Contains("saved up to step 2", full.Error, StringComparison.Ordinal);
            Assert.Single(Directory.GetDirectories(Stopped.Path("checkpoints")));

            // Not even the recipe can be written now.
            Assert.False(Shell("cat /dev/zero >> \"$0/filler\""));
            Assert.Equal(1, Command.Run(Arguments(Stopped, 4)).Exit);

            File.Delete(Stopped.Path("filler"));
            FinishAndCompare();
        }
        finally
        {
            Shell("umount -l \"$0\"");
        }
    }

    public void Dispose() => _task.Dispose();

    private static bool IgnoresInterrupts() => OperatingSystem.IsLinux() && File.ReadLines("/proc/self/status")
        .Any(line => line.StartsWith("SigIgn:", StringComparison.Ordinal)
            && (Convert.ToInt32(line[^1..], 16) & 2) != 0);

    private bool Shell(string script) => Command.Spawn(new ProcessStartInfo("sh", ["-c", script, Stopped.Root])
    {
        RedirectStandardOutput = true,
        RedirectStandardError = true,
    }).Exit == 0;

    private string[] Arguments(SavedRun run, int steps) =>
        ["train", _task.RecipeFile, "--out", run.Root, "--steps", $"{steps}", "--set", "threads=1", "--resume"];

    private void FinishAndCompare()
    {
        int steps = Stopped.Steps + 2;
        Assert.Contains(
            "Going on from step", Command.Succeed(Arguments(Stopped, steps)).Error, StringComparison.Ordinal);
        Command.Succeed(Arguments(Straight, steps));
        Straight.AssertIdentical(Stopped);
    }
}
