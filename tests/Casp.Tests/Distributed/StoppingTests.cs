using Casp.Testing;
using Casp.Tests.Runs;

namespace Casp.Tests.Distributed;

/// <summary>Signals, deaths and failures of single ranks.</summary>
public sealed class StoppingTests : IDisposable
{
    private readonly TinyTask _task = new();

    private SavedRun Run => new(_task.Path("run"));

    [SkippableFact]
    public void ASignalToOneRankStopsAllAtOneStepAndLosesNothing()
    {
        SlowTests.Mark();
        string[] keys = ["--set", "dtype=bf16", "--set", "optimizer.gradients=sharded"];
        Command stopped = Run.Disturb(
            MpiRun.StartInfo(2, [.. Train(Run, 100_000), .. keys]), 2, _ => SavedRun.Signal("TERM", SecondRank()));
        Assert.Contains($"Stopped after step {Run.Steps}.", stopped.Error, StringComparison.Ordinal);
        Assert.Equal(Run.Steps, Run.Checkpoints[^1]);

        int steps = Run.Steps + 2;
        var straight = new SavedRun(_task.Path("straight"));
        MpiRun.Succeed(2, [.. Train(Run, steps), .. keys]);
        MpiRun.Succeed(2, [.. Train(straight, steps), .. keys]);
        straight.AssertIdentical(Run);
    }

    [SkippableFact]
    public void ARankThatDiesEndsTheJob()
    {
        SlowTests.Mark();
        Command killed =
            Run.Disturb(MpiRun.StartInfo(2, Train(Run, 100_000)), 1, _ => SavedRun.Signal("KILL", SecondRank()));
        Assert.NotEqual(0, killed.Exit);
        Assert.Matches("(?i)signal", killed.Error + killed.Out);
    }

    [SkippableFact]
    public void ARankThatFailsEndsTheJobWithItsMessageAndTheLastStepIsSaved()
    {
        SlowTests.Mark();
        // The reward also reports whether its process, a child of the rank, is told to keep out of MPI.
        string reward = _task.Folder.Write("reward.sh", """
            while read -r line; do
              if [ "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" = 1 ] && [ -s "$(dirname "$0")/run/metrics.jsonl" ]
              then echo "{\"error\": \"mpi is $CASP_MPI\"}"
              else echo '{"correct": true}'; fi
            done
            """);
        Command failed = Command.Spawn(
            MpiRun.StartInfo(2, [.. Train(Run, 3), "--verifier", "command", "--set", $"command.run=sh '{reward}'"]));
        Assert.Equal(1, failed.Exit);
        Assert.Matches("casp: rank 1: .*mpi is off", failed.Error);
        Assert.Equal([1], Run.Checkpoints);
    }

    [SkippableFact]
    public void BadInputIsToldByTheFirstRank()
    {
        Command refused = Command.Spawn(MpiRun.StartInfo(2, [.. Train(Run, 3), "--data", _task.Path("absent.jsonl")]));
        Assert.Equal(2, refused.Exit);
        Assert.Matches("(?m)^casp: (?!rank).*absent.jsonl", refused.Error);
    }

    public void Dispose() => _task.Dispose();

    private string[] Train(SavedRun run, int steps) =>
        ["train", _task.RecipeFile, "--out", run.Root, "--steps", $"{steps}", "--resume"];

    /// <summary>Of the processes that work on this test's folder, the one that is rank 1.</summary>
    private int SecondRank()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "Ranks are found through /proc.");
        static string[] Read(string process, string file)
        {
            try
            {
                return File.ReadAllText(Path.Combine(process, file)).Split('\0');
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException)
            {
                return [];
            }
        }

        string found = Directory.GetDirectories("/proc").Single(process => Read(process, "cmdline").Contains(Run.Root)
            && Read(process, "environ").Any(entry => entry is "OMPI_COMM_WORLD_RANK=1" or "PMI_RANK=1"));
        return int.Parse(Path.GetFileName(found), null);
    }
}
