using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Training;

namespace Casp.Tests.Training;

public class ActivationCacheTests
{
    [Theory]
    [InlineData("gemma4", 1000, false)]
    [InlineData("qwen3_5-text", 1000, true)]
    [InlineData("lfm2", 60, false)]
    [InlineData("mistral", 1000, true)]
    public void The_gradient_is_that_of_a_whole_forward_pass(string family, int capacity, bool recompute)
    {
        using var random = new RandomModel(Families.Config(family), "avx512", lora: recompute ? new(2, 4) : null);
        var cache = new ActivationCache(random.Model.Engine, capacity);
        random.Model.Activations = cache;
        Experience[] batch =
        [
            .. random.Sample([random.Ids(1), random.Ids(9)], new() { Samples = 3, MaxTokens = 40, Temperature = 0.05 })
                .SelectMany(group => group, (_, episode) => new Experience(episode)),
        ];
        Dictionary<string, double[]> whole = random.Gradients(batch, Methods.Supervised);
        Assert.Equal(0, cache.Reused);

        Tally tally = new Backpropagation(random.Model, new UpdateSettings { Recompute = recompute }, 1)
            .Run(batch, Methods.Supervised, onPolicy: true);

        Close.Tensors(whole, RandomModel.TakeGradients(random.Model), 1e-3);
        Assert.InRange(cache.Reused, capacity == 60 ? 30 : tally.Computed - 8, Math.Min(capacity, tally.Computed - 8));
    }

    [Theory]
    [InlineData("grpo")]
    [InlineData("distinct")]
    public void Only_the_first_update_of_a_step_reuses_it_and_the_run_learns_the_same(string method)
    {
        using var task = new TinyTask();
        StepRecord[] Train(int megabytes)
        {
            Recipe recipe = task.Recipe.With("method", method).With("update.epochs", 2)
                .With("optimizer.epsilon", 1e-5).With("update.activation_cache_mb", megabytes);
            new Trainer(recipe).Train(task.Path($"run-{megabytes}"));
            return [.. MetricsLog.Read(task.Path($"run-{megabytes}"))];
        }

        var (plain, reusing) = (Train(0), Train(10));

        Close.Each(plain.Select(step => step["grad_norm"]!.Value), reusing.Select(s => s["grad_norm"]!.Value), 1e-3);
        Assert.All(plain, step => Assert.Null(step["reused_tokens"]));
        Assert.All(reusing, step =>
            Assert.InRange(step["reused_tokens"]!.Value, 1, step["update_computed_tokens"]!.Value / 2));
    }

    [Fact]
    public void Its_memory_is_in_the_estimate_and_a_run_that_cannot_use_it_says_so()
    {
        using var task = new TinyTask();
        using var random = new RandomModel();
        Recipe recipe = task.Recipe.With("steps", 1).With("update.activation_cache_mb", 10);
        long Bytes(Recipe each) => MemoryEstimate.ForTraining(random.Model, each.Settings, 50, samples: true).Total;
        List<string> log = [];

        new Trainer(recipe.With("rollout.quantization", "int8")) { Log = log.Add }.Train(task.Path("int8"));
        var error = Assert.Throws<InputException>(
            () => new Trainer(recipe.With("cpu_kernels", false)).Train(task.Path("tensors")));

        Assert.InRange(Bytes(recipe) - Bytes(task.Recipe), 10_400_000, 10 << 20);
        Assert.Contains(log, line => line.Contains("update.activation_cache_mb has no effect"));
        Assert.Contains("update.activation_cache_mb needs the CPU kernels", error.Message);
    }
}
