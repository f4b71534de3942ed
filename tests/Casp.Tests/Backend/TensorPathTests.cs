using Casp.Backend;
using Casp.Objectives;
using Casp.Recipes;
using TorchSharp;

namespace Casp.Tests.Backend;

/// <summary>What can be counted without a GPU of the work that a GPU would be given.</summary>
public class TensorPathTests
{
    /// <summary>Every operation that is not in place makes a tensor, and so does every view.</summary>
    private static long Tensors =>
        DisposeScopeManager.Statistics.TensorStatistics.CreatedInScopeCount
        + DisposeScopeManager.Statistics.TensorStatistics.CreatedOutsideScopeCount;

    [Theory]
    [InlineData("qwen3_5")]
    [InlineData("gemma4")]
    [InlineData("ministral3")]
    public void A_decoding_step_makes_one_upload(string family)
    {
        using var random = new RandomModel(Families.Config(family), "tensors");
        long Uploads(int steps)
        {
            long before = Upload.Count;
            random.Sample([random.Ids(40), random.Ids(9)], new RolloutSettings { Samples = 3, MaxTokens = steps });
            return Upload.Count - before;
        }

        Uploads(1);

        Assert.Equal(20, Uploads(25) - Uploads(5));
    }

    [Theory]
    [InlineData("qwen3_5")]
    [InlineData("gemma4")]
    [InlineData("lfm2")]
    public void The_number_of_operations_does_not_grow_with_the_batch(string family)
    {
        using var random = new RandomModel(Families.Config(family), "tensors");
        (long Sampling, long Training) Count(int prompts, int samples)
        {
            int[] lengths = [.. Enumerable.Range(0, prompts).Select(i => 30 - i)];
            long start = Tensors;
            random.Sample([.. lengths.Select(random.Ids)], new RolloutSettings { Samples = samples, MaxTokens = 4 });
            long sampled = Tensors;
            int[] responses = [.. Enumerable.Range(0, samples).Select(i => 20 - i)];
            random.Gradients(random.Groups(lengths, responses), Methods.Supervised);
            return (sampled - start, Tensors - sampled);
        }

        Count(1, 2);

        Assert.Equal(Count(1, 2), Count(8, 8));
    }
}
