using Casp.Backend;
using Casp.Benchmarks.Steps;
using Casp.Models;
using Casp.Recipes;
using Casp.Scoring;
using Casp.Training;
using static TorchSharp.torch;

namespace Casp.Benchmarks.Contenders;

/// <summary>Shows that the textbook step and ours compute the same thing.</summary>
internal static class Agreement
{
    /// <summary>The relative errors of GRPO's loss and gradient, on two groups of short responses.</summary>
    public static (double Loss, double Gradient) Measure(Decoder model, TextbookStep textbook, Settings settings)
    {
        var workload = Workload.Create(model.Config.Vocabulary, 2, promptTokens: 15, shortest: 2, longest: 9);
        using var ours = new CaspStep(model, settings with { Method = "grpo" });
        Experience[][] groups = Workload.Reward(ours.Sample(workload), mixed: true);
        Experience[] batch = [.. groups.SelectMany(group => group)];
        double loss = new Backpropagation(model, settings.Update, settings.Rollout.Temperature)
            .Run(batch, ours.Objective).Loss;
        double theirs = textbook.Backpropagate(batch, onPolicy: false);

        double error = 0, size = 0;
        foreach (NamedTensor part in model.Parameters.SelectMany(parameter => parameter.Split(parameter.Gradient)))
        {
            using var scope = NewDisposeScope();
            error += (part.Get() - textbook.Model.Weights[part.Name].grad!).square().sum().ToDoubles()[0];
            size += part.Get().square().sum().ToDoubles()[0];
        }

        // The loss's terms nearly cancel, so its error is set against their mean size.
        double term = batch.Sum(e => Math.Abs(e.Advantage) * e.Episode.Ids.Length) / workload.Tokens;
        return (Math.Abs(loss - theirs) / term, Math.Sqrt(error / size));
    }
}
