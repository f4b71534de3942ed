using Casp.Backend.Cpu;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Training;
using static TorchSharp.torch;

namespace Casp.MemoryTests;

/// <summary>None of these forces a collection: memory must stay flat without one.</summary>
public class LeakTests
{
    [SkippableTheory]
    [InlineData(true)]
    [InlineData(false)]
    public void Native_memory_stays_flat_while_reward_rises(bool cpuKernels)
    {
        SlowTests.Mark();
        using var task = new TinyTask();
        var seen = new Dictionary<int, (long Tensors, double Megabytes, double Reward)>();
        NativeHeap.Megabytes();

        new Trainer(task.Recipe.With("steps", 200).With("cpu_kernels", cpuKernels).With("update.kl_coefficient", 0.01))
        {
            OnStep = step => seen[step.Step] = (LiveTensors(), NativeHeap.Megabytes(), step.Values["reward"]),
        }.Train(task.Path("run"));

        // The least of ten readings, because the JIT borrows native memory now and then.
        double Least(int from) => Enumerable.Range(from, 10).Min(step => seen[step].Megabytes);
        Assert.Equal(seen[10].Tensors, seen[200].Tensors);
        Assert.InRange(Least(191) - Least(61), double.MinValue, 5);
        Assert.InRange(seen[200].Reward - seen[1].Reward, 0.5, 1);
    }

    [Theory]
    [InlineData("portable", true)]
    [InlineData("tensors", false)]
    public void No_tensor_outlives_a_run(string kernels, bool bf16)
    {
        using var task = new TinyTask();
        Recipe recipe = task.Recipe.With("cpu_kernels", kernels != "tensors").With("dtype", bf16 ? "bf16" : "fp32");
        long before = LiveTensors();

        new Trainer(recipe.With("lora.rank", 2).With("validation.data", task.Data)).Train(task.Path("run"));

        Assert.Equal(before, LiveTensors());
    }

    [SkippableTheory]
    [InlineData("portable", 100_000)]
    [InlineData("tensors", 5_000)]
    public void Sampler_steps_leave_no_tensors_or_scalars_behind(string kernels, int steps)
    {
        SlowTests.Mark();
        using var random = new RandomModel("""{"num_hidden_layers": 1}""", kernels);
        var sampler = new Sampler(random.Model, [], new RolloutSettings { Batch = 1, TopK = 5 }) { GroupSize = 8 };
        List<(long Tensors, double Megabytes)> seen = [];
        NativeHeap.Megabytes();

        Draw[] draws = [.. Enumerable.Range(0, steps / 50).Select(seed => new Draw((ulong)seed, 50))];
        sampler.Sample(
            [new SampleRequest([1, 2], draws)], (_, _, _) => seen.Add((LiveTensors(), NativeHeap.Megabytes())));

        // One scalar a step would be 48 bytes, and 2 MB over the second half.
        double[] least = [.. seen.Chunk(seen.Count / 10).Select(chunk => chunk.Min(reading => reading.Megabytes))];
        Assert.Equal(seen[1].Tensors, seen[^1].Tensors);
        Assert.InRange(least[^1] - least[4], double.MinValue, 1.5);
    }

    [SkippableFact]
    public void Longer_responses_cost_only_their_cache()
    {
        using var random = new RandomModel("""{"vocab_size": 20000}""");
        double Held(int tokens)
        {
            double held = 0;
            new Sampler(random.Model, [], new RolloutSettings()).Sample(
                [new SampleRequest([1, 2], [.. Enumerable.Repeat(new Draw(1, tokens), 8)])],
                (_, _, _) => held = NativeHeap.Megabytes());
            return held;
        }

        double brief = Held(32);

        // Keeping each step's logits would take 300 MB.
        double cache = 8 * 16 * random.Model.CacheNeeds().Pools[0].PageBytes / 1e6;
        Assert.InRange(Held(512) - brief, double.MinValue, cache + 20);
    }

    [SkippableFact]
    public void Products_of_ever_new_shapes_do_not_pile_up_compiled_kernels()
    {
        Skip.IfNot(Bf16Gemm.HardwareIsFast, "Without bf16 instructions, these products take minutes.");
        using var scope = NewDisposeScope();
        Tensor input = ones(1000, 256, ScalarType.BFloat16), weight = ones(256, 512, ScalarType.BFloat16);
        double Held(int from, int to)
        {
            for (int rows = from; rows < to; rows++)
            {
                using var inner = NewDisposeScope();
                input.narrow(0, 0, rows).mm(weight);
            }

            return NativeHeap.Megabytes();
        }

        double settled = Held(100, 300);

        Assert.InRange(Held(300, 1000) - settled, double.MinValue, 10);
    }

    [SkippableFact]
    public void A_batchs_logits_never_exist()
    {
        SlowTests.Mark();
        using var random = new RandomModel("""{"vocab_size": 150000, "hidden_size": 8, "num_hidden_layers": 1}""");
        var rule = new Watcher();
        double before = NativeHeap.Megabytes();

        new Backpropagation(random.Model, new UpdateSettings { MicroBatchTokens = 5000 }, 1)
            .Run(random.Groups([5], [96, 1000, 3000]), Methods.Supervised with { Rule = rule });

        // Full logits of these 4,096 tokens would take 2,458 MB.
        Assert.InRange(Math.Max(rule.Most, NativeHeap.Megabytes()) - before, 50, 300);
    }

    private static long LiveTensors()
    {
        var statistics = TorchSharp.DisposeScopeManager.Statistics;
        return statistics.CreatedInScopeCount + statistics.CreatedOutsideScopeCount
            - statistics.DisposedInScopeCount - statistics.DisposedOutsideScopeCount;
    }

    private sealed class Watcher : ITokenRule
    {
        public double Most { get; private set; }

        public bool LearnsWithoutAdvantage => true;

        public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response)
        {
            Most = Math.Max(Most, NativeHeap.Megabytes());
            return Methods.Supervised.Rule.Apply(response);
        }
    }
}
