using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Training;

namespace Casp.MemoryTests;

public class AllocationTests
{
    [SkippableFact]
    public void The_cache_is_given_back_when_sampling_ends()
    {
        using var random = new RandomModel("""{"head_dim": 256, "num_key_value_heads": 4}""", "tensors");
        double before = NativeHeap.Megabytes();

        // Each response ends at its first token, but has room for 2,000, which makes 130 MB in all.
        random.Sample(
            [random.Ids(5)], new RolloutSettings { Samples = 4, MaxTokens = 2000 }, [.. Enumerable.Range(0, 40)]);

        Assert.InRange(NativeHeap.Megabytes() - before, double.MinValue, 20);
    }

    [SkippableTheory]
    [InlineData(false)]
    [InlineData(true)]
    public void The_estimate_of_activations_is_what_a_pass_allocates(bool recompute)
    {
        using var random =
            new RandomModel("""{"hidden_size": 128, "intermediate_size": 512, "num_hidden_layers": 8}""");
        Settings settings = Recipe.Default.With("update.recompute", recompute).With("update.prompts", 40)
            .With("update.micro_batch_tokens", 4000).Settings;
        double before = NativeHeap.Megabytes();

        new Backpropagation(random.Model, settings.Update, 1)
            .Run(random.Groups([1], [.. Enumerable.Repeat(100, 40)]), Methods.Supervised);

        // Buffers reserve a quarter more than they touch.
        double estimate = MemoryEstimate.ForTraining(random.Model, settings, 100, samples: false).Activations / 1e6;
        Assert.InRange((NativeHeap.Megabytes() - before) / 1.25 / estimate, 0.75, 1.2);
    }
}
