using Casp.Problems;
using Casp.Recipes;
using Casp.Training;
using Casp.Verifiers;

namespace Casp.GpuTests;

public sealed class FullDeviceTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [SkippableTheory]
    [InlineData("qwen3_5", 0)]
    [InlineData("gemma4", 2)]
    public void A_failure_in_any_operator_leaves_the_last_whole_step_and_names_a_cure(string family, int rank)
    {
        SimulatedGpu.Reset();
        SlowTests.Mark();
        Recipe recipe = Recipe.Default.With("model", Repository.Reference("families/" + family)).With("steps", 2)
            .With("rollout.prompts", 2).With("rollout.samples", 2).With("rollout.max_tokens", 2)
            .With("update.prompts", 1).With("lora.rank", rank).With("optimizer.learning_rate", 1e-3)
            .With("log.report_seconds", 1e9).With("dtype", "bf16");
        Train(recipe.With("checkpoint.every", 1), "whole", _ => { });
        Dictionary<string, long> launches = [];
        Train(recipe, "counted", _ =>
        {
            launches = SimulatedGpu.Launches;
            SimulatedGpu.Reset();
        });

        // An operator's last launch comes when the step's first update has changed the weights, unless it only samples.
        Assert.InRange(launches.Count, 30, 100);
        foreach ((string name, long last) in launches)
        {
            foreach (long launch in name is "mm" or "bmm" or "mul" ? [1, last / 2, last] : new[] { last })
            {
                string run = $"{name}-{launch}";
                void Arm(int step) => SimulatedGpu.Fail(step == 1 ? name : "", launch);
                Exception full = Record.Exception(() => Train(recipe, run, Arm));
                SimulatedGpu.Fail("", 0);
                Assert.True(full is InsufficientMemoryException, $"{run}: {full}");
                Assert.Matches("Lower (update.micro_batch_tokens|rollout.cache_mb)", full.Message);
                Assert.True(Saved("whole", 1).SequenceEqual(Saved(run, 1)), run);
            }
        }

        Train(recipe, "mul-1", _ => { });
        Assert.Equal(Saved("whole", 2), Saved("mul-1", 2));
    }

    public void Dispose() => _folder.Dispose();

    private void Train(Recipe recipe, string run, Action<int> afterStep) => new Trainer(recipe)
    {
        Problems = [new Problem("p", "t3 t4 t5 t6", "")],
        Verifier = new ByLetters(),
        Resume = true,
        Log = _ => { },
    }.TrainAsync(_folder.Path(run), new InlineProgress<TrainingProgress>(now => afterStep(now.Done))).Await();

    /// <summary>The weights and the optimiser's moments.</summary>
    private byte[] Saved(string run, int step) =>
    [
        .. Directory.GetFiles(_folder.Path($"{run}/checkpoints/step-{step:D6}"), "*.safetensors").Order()
            .SelectMany(File.ReadAllBytes),
    ];

    /// <summary>Gives different responses different rewards, so that every step learns.</summary>
    private sealed class ByLetters : IVerifier
    {
        public Verdict Verify(Problem problem, string response) =>
            new(true) { Reward = response.Index().Sum(each => (each.Index + 1) * each.Item) };
    }
}
