using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;
using Casp.Scoring;
using Casp.Training;
using static TorchSharp.torch;

namespace Casp.Tests.Training;

public class AdamWTests
{
    public static TheoryData<string> Kernels => [.. Engines.Names];

    [Theory]
    [MemberData(nameof(Kernels))]
    public void It_matches_the_stock_optimiser_with_clipping_whatever_the_collector_does(string kernels)
    {
        using var scope = NewDisposeScope();
        using var random = new RandomModel("""{"vocab_size": 1001}""", kernels);
        Parameter[] ours = [.. random.Model.Trainable];
        TorchSharp.Modules.Parameter[] theirs = [.. ours.Select(parameter => nn.Parameter(parameter.Master!.clone()))];
        using var optimizer = new AdamW(random.Model, new OptimizerSettings { WeightDecay = 0.1 });
        using var stock = optim.AdamW(theirs, 0.01, weight_decay: 0.1);
        foreach (double size in (double[])[1, 1e-4, 0.3, 1e-3])
        {
            foreach ((Parameter our, TorchSharp.Modules.Parameter their) in ours.Zip(theirs))
            {
                their.grad = our.Gradient!.copy_((our.Master! * (100 * size)).sin() * size).clone();
            }

            GC.Collect();
            GC.WaitForPendingFinalizers();
            Assert.Equal(1, optimizer.Step(0.01) / nn.utils.clip_grad_norm_(theirs, 1), 1e-5);
            stock.step();
        }

        Close.Each(theirs.SelectMany(p => p.ToDoubles()), ours.SelectMany(p => p.Master!.ToDoubles()), 2e-6);
        Assert.All(ours, parameter => Assert.Equal(0, parameter.Gradient!.ToDoubles().Max(Math.Abs)));
    }

    [Fact]
    public void Updates_too_small_for_bf16_add_up_in_the_master_weights()
    {
        using var scope = NewDisposeScope();
        using var random = new RandomModel(bf16: true);
        using var optimizer = new AdamW(random.Model, new OptimizerSettings { WeightDecay = 0 });
        Parameter weight = random.Model.Output.Weight;
        double[] before = weight.Master!.ToDoubles();
        for (int step = 0; step < 100; step++)
        {
            weight.Gradient!.fill_(0.01);
            optimizer.Step(1e-6);
        }

        Close.Each(before.Select(value => value - 1e-4), weight.Master!.ToDoubles(), 3e-6);
        Assert.Equal(weight.Master!.to_type(ScalarType.BFloat16).ToDoubles(), weight.Value.ToDoubles());
    }

    [Theory]
    [MemberData(nameof(Kernels))]
    public void A_gradient_that_is_not_finite_is_skipped_and_reported(string kernels)
    {
        using var random = new RandomModel(kernels: kernels, bf16: true);
        using var optimizer = new AdamW(random.Model, new OptimizerSettings());
        var learner = new Learner(new Backpropagation(random.Model, new UpdateSettings(), 1), optimizer);
        Objective grpo = Methods.Create(new Settings { Method = "grpo" });
        double[] before = random.Model.Output.Weight.Master!.ToDoubles();
        StepRecord bad = new(1), good = new(2);

        learner.Learn([[Experiences.Of([1, 2], [3], double.NaN, [-1])]], grpo, 0.1, bad, default);
        double[] after = random.Model.Output.Weight.Master!.ToDoubles();
        learner.Learn([random.Groups([3], [3])], Methods.Supervised, 0.1, good, default);

        Assert.Equal(before, after);
        Assert.Contains("not finite", Assert.Single(bad.Notes), StringComparison.Ordinal);
        Assert.Equal((1, 0, 1), (bad["skipped_updates"], good["skipped_updates"], optimizer.Updates));
        Assert.All(random.Model.Output.Weight.Master!.ToDoubles(), value => Assert.True(double.IsFinite(value)));
    }

    [Fact]
    public void Each_mini_batch_is_averaged_by_itself()
    {
        using var random = new RandomModel();
        using var optimizer = new AdamW(random.Model, new OptimizerSettings());
        var learner = new Learner(new Backpropagation(random.Model, new UpdateSettings(), 1), optimizer);
        Experience[] first = random.Groups([4], [2, 5]), second = random.Groups([4], [30, 9]);
        double Norm(params Experience[][] miniBatches)
        {
            var record = new StepRecord(1);
            learner.Learn(miniBatches, Methods.Supervised, learningRate: 0, record, default);
            return record.Values["grad_norm"];
        }

        Assert.Equal((Norm(first) + Norm(second)) / 2, Norm(first, second), 1e-9);
    }
}
