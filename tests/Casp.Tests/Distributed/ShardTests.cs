using Casp.Backend;
using Casp.Distributed;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Scoring;
using Casp.Testing;
using Casp.Tests.Runs;
using Casp.Training;

namespace Casp.Tests.Distributed;

/// <summary>An offloaded share goes through the same stages and buckets in one process as among ranks.</summary>
public sealed class ShardTests
{
    public static TheoryData<string> Names => [.. Families.Names];

    [Theory]
    [MemberData(nameof(Names))]
    public void EachStageIsCompleteWhenItsGradientIsTakenAway(string family)
    {
        using var whole = new RandomModel(Families.Config(family, "{}"), "portable");
        using var model = new Decoder(whole.Model.Config, whole.Model.Engine);
        using var shards = new Shards(model, Ranks.Alone, new Sharding(1, WholeGradients: false, Offloaded: true));
        model.Allocate(training: true);
        Dictionary<string, NamedTensor> weights = whole.Model.Tensors.ToDictionary(tensor => tensor.Name);
        model.Parameters.ToList().ForEach(each => each.Fill((part, target) => target.copy_(weights[part.Name].Get())));
        Experience[] batch = whole.Groups([5, 3], [4, 6]);
        var settings = new UpdateSettings { MicroBatchTokens = 16, Recompute = true };

        new Backpropagation(whole.Model, settings, 1).Run(batch, Methods.Supervised);
        new Backpropagation(model, settings, 1) { Passes = new(Ranks.Alone, shards) }.Run(batch, Methods.Supervised);

        foreach ((Parameter expected, Parameter actual) in whole.Model.Trainable.Zip(model.Trainable))
        {
            Close.Each(
                expected.Gradient!.ToDoubles(),
                shards.Own.Where(slice => slice.Piece.Parameter == actual).SelectMany(s => s.Gradient.ToDoubles()),
                1e-5);
        }
    }

    [Theory]
    [InlineData("fp32")]
    [InlineData("bf16")]
    public void AnOffloadedRunEqualsAnOrdinaryOneAndEachResumesTheOther(string type)
    {
        using var task = new TinyTask();
        Recipe recipe = task.Recipe.With("dtype", type).With("optimizer.max_grad_norm", 1e9);
        new Trainer(recipe).Train(task.Path("plain"));
        foreach (int steps in (int[])[1, 2, 3])
        {
            new Trainer(recipe.With("steps", steps).With("optimizer.offload", steps != 2)) { Resume = true }
                .Train(task.Path("mixed"));
        }

        foreach (string file in (string[])["model.safetensors", "optimizer.safetensors"])
        {
            Assert.Equal(
                File.ReadAllBytes(new SavedRun(task.Path("plain")).Checkpoint(3, file)),
                File.ReadAllBytes(new SavedRun(task.Path("mixed")).Checkpoint(3, file)));
        }
    }
}
