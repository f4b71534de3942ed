using Casp.Evaluation;
using Casp.Models;
using Casp.Testing;
using Casp.Tests.Runs;

namespace Casp.Tests.Distributed;

/// <summary>Several ranks do what one process does.</summary>
public sealed class AgreementTests : IDisposable
{
    /// <summary>The ranks have unequal numbers of these small micro-batches, and some have none.</summary>
    private const string Sharded = "optimizer.gradients=sharded update.micro_batch_tokens=8";

    private readonly TinyTask _task = new();

    [SkippableTheory]
    [InlineData("train", "method=casp update.prompts=4 update.kl_coefficient=0.1", 2, 3)]
    [InlineData("train", "method=forking-tokens rollout.dynamic_sampling=true", 2, 3)]
    [InlineData("train", "method=kl-cov kl_cov.fraction=0.2 update.prompts=2 cpu_kernels=false", 3)]
    [InlineData("train", "rehearsal.weight=1 rehearsal.samples=24 rehearsal.responses=2 update.prompts=4", 2, 3)]
    [InlineData("train", "rehearsal.weight=1 method=forking-tokens rollout.dynamic_sampling=true", 3)]
    [InlineData("train", $"{Sharded} update.prompts=3 update.kl_coefficient=0.1 update.recompute=true", 2, 3, 4)]
    [InlineData("train", "method=distinct rehearsal.weight=1 rollout.top_k=2 update.prompts=4", 3)]
    [InlineData("sft", "update.prompts=5 lora.rank=2", 3)]
    public void RanksMakeTheSameUpdate(string command, string keys, params int[] counts)
    {
        SlowTests.Mark();
        string[] Train(string run) => [.. Arguments(command, run, keys), "--validation", _task.Data];
        Command.Succeed(Train("1"));
        foreach (int ranks in counts)
        {
            Command shared = MpiRun.Succeed(ranks, Train($"{ranks}"));
            Assert.Single(shared.Out.Split('\n'), line => line.StartsWith("Trained for", StringComparison.Ordinal));
            AssertClose("1", $"{ranks}");
        }
    }

    [SkippableFact]
    public void ARankWithNoUsefulGroupStillTakesPart()
    {
        SlowTests.Mark();
        // Each step has all three problems, and only the first can be solved.
        string data = _task.Folder.Write("three.jsonl", """
            {"problem": "1 2 :", "answer": "1"}
            {"problem": "2 2 :", "answer": "7"}
            {"problem": "3 2 :", "answer": "7"}
            """);
        string[] Train(string run) =>
            [.. Arguments("train", run, "rollout.prompts=3 rollout.samples=32"), "--data", data];
        Command.Succeed(Train("1"));
        Assert.Equal(1.0 / 3, Run("1").Metrics[(1, "useful_groups")], 1e-9);
        foreach (int ranks in (int[])[2, 3])
        {
            MpiRun.Succeed(ranks, Train($"{ranks}"));
            AssertClose("1", $"{ranks}");
        }
    }

    [SkippableFact]
    public void AModelOfSeveralBucketsIsUpdatedAlike()
    {
        SlowTests.Mark();
        // 5.2 million weights.
        Directory.Delete(_task.Model, recursive: true);
        new ScratchModel(["1", "2", "3", "4", ":", ","]) { Layers = 2, Width = 512, Inner = 1024, Heads = 4 }
            .Write(_task.Model, seed: 1);
        Command.Succeed(Arguments("sft", "1", "steps=2 update.prompts=3"));
        MpiRun.Succeed(3, Arguments("sft", "3", $"steps=2 update.prompts=3 {Sharded}"));
        AssertClose("1", "3");
    }

    [SkippableTheory]
    [InlineData("mpirun")]
    [InlineData("mpirun.mpich")]
    public void ACheckpointResumesOnAnyNumberOfRanks(string launcher)
    {
        SlowTests.Mark();
        string[] Train(string run, int steps) =>
            [.. Arguments("train", run, "method=grpo"), "--resume", "--steps", $"{steps}"];
        Command.Succeed(Train("1", 4));
        Command.Succeed(Train("mixed", 1));
        MpiRun.Succeed(2, Train("mixed", 3), launcher);
        Command.Succeed(Train("mixed", 4));
        AssertClose("1", "mixed");
    }

    [SkippableFact]
    public void AnEvaluationHasTheSameSamples()
    {
        SlowTests.Mark();
        string[] Evaluate(string run, int samples) =>
        [
            "eval", _task.RecipeFile, "--out", _task.Path(run), "-n", $"{samples}", "--temperature", "1", "0.5",
            "--json",
        ];
        IEnumerable<SampleRecord> Samples(string run) => EvaluationFolder.ReadSamples(_task.Path(run))
            .OrderBy(sample => (sample.Temperature, sample.Id, sample.Index));
        Command alone = Command.Succeed(Evaluate("1", 80));
        Command shared = MpiRun.Succeed(2, Evaluate("2", 80));

        Assert.Equal(alone.Json.GetProperty("pass_at_k").ToString(), shared.Json.GetProperty("pass_at_k").ToString());
        Assert.Equal(Samples("1"), Samples("2"));
        CandidateStatistics one = CandidateStatistics.Read(_task.Path("1"))!;
        CandidateStatistics two = CandidateStatistics.Read(_task.Path("2"))!;
        Assert.Equal(one.EntropyBins.Sum(), two.EntropyBins.Sum());
        Assert.Equal(
            one.Examples.Select(example => example.Response), two.Examples.Select(example => example.Response));
    }

    public void Dispose() => _task.Dispose();

    private static double Distance(float[] a, float[] b) => Math.Sqrt(a.Zip(b, (x, y) => Math.Pow(x - y, 2)).Sum());

    private SavedRun Run(string name) => new(_task.Path(name));

    // With a tiny epsilon, Adam turns the rounding error of a gradient near zero into a whole step.
    private string[] Arguments(string command, string run, string keys) =>
    [
        command, _task.RecipeFile, "--out", _task.Path(run),
        .. $"optimizer.epsilon=1e-5 {keys}".Split(' ').SelectMany(key => (string[])["--set", key]),
    ];

    private void AssertClose(string expected, string actual)
    {
        (SavedRun one, SavedRun many) = (Run(expected), Run(actual));
        var (wanted, found) = (one.Metrics, many.Metrics);
        Assert.Equal(wanted.Keys, found.Keys);

        // Ranks cannot share a prefix with each other, so together they may compute more.
        Assert.All(
            wanted.Where(metric => !metric.Key.Name.EndsWith("computed_tokens", StringComparison.Ordinal)),
            metric => Assert.Equal(metric.Value, found[metric.Key], 1e-4 * (1 + Math.Abs(metric.Value))));
        foreach (string bank in Directory.GetFiles(one.Checkpoint(one.Steps, ""), "*.jsonl"))
        {
            Assert.Equal(File.ReadAllText(bank), File.ReadAllText(many.Checkpoint(one.Steps, Path.GetFileName(bank))));
        }

        foreach (string file in Directory.GetFiles(one.Checkpoint(one.Steps, ""), "*.safetensors"))
        {
            // Weights are measured against how far they moved, and moments against their size.
            string name = Path.GetFileName(file);
            float[] numbers = SavedRun.Numbers(file);
            float[] start = name == "model.safetensors"
                ? SavedRun.Numbers(Path.Combine(_task.Model, name))
                : new float[numbers.Length];
            double error =
                Distance(numbers, SavedRun.Numbers(many.Checkpoint(one.Steps, name))) / Distance(numbers, start);
            Assert.InRange(error, 0, 1e-4);
        }
    }
}
