using System.ComponentModel.DataAnnotations;
using Casp.Evaluation;
using Casp.Objectives.Rules;
using Casp.Recipes;
using Casp.Statistics;

namespace Casp.Objectives.BuiltIn;

internal sealed class PassAtKTraining() : Method("pass-at-k")
{
    public override Objective Create(Settings settings, int step)
    {
        int k = settings.Of<PassAtKSettings>().K;
        return k < settings.Rollout.Samples
            ? new(new PassAtKAdvantage(k), new ClippedRule()) { NeedsBinaryRewards = true }
            : throw new InputException(
                $"pass_at_k.k is {k} and rollout.samples is {settings.Rollout.Samples}, which makes "
                + "every advantage 0. Make k smaller than the number of samples.");
    }

    public override (string Key, object? Value)[] Defaults(Settings settings) =>
        [("pass_at_k.k", Math.Max(2, settings.Rollout.Samples / 4))];
}

/// <summary>Pass@k Training: the mean advantage of the sets of k responses that a response belongs to.</summary>
internal sealed class PassAtKAdvantage(int k) : IAdvantage
{
    public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards)
    {
        int size = rewards.Count;
        int right = rewards.Count(reward => reward == 1);
        if (right == 0 || size - right < k)
        {
            return new double[size];
        }

        double pass = PassAtK.Estimate(size, right, k);
        double unit = Math.Sqrt(pass * (1 - pass)) + 1e-6;
        double passGivenWrong = k == 1 ? 0 : PassAtK.Estimate(size - 1, right, k - 1);
        return [.. rewards.Select(reward => ((reward == 1 ? 1 : passGivenWrong) - pass) / unit)];
    }
}

internal sealed record PassAtKSettings : MethodSettings
{
    [Range(1, 1 << 16)]
    [Affects(Role.Training)]
    public int K { get; init; } = 2;
}
