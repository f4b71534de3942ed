using Casp.Objectives.Advantages;
using Casp.Objectives.Rules;
using Casp.Recipes;

namespace Casp.Objectives.BuiltIn;

/// <summary>
/// MaxRL: the advantage is divided by the share of right responses, so a problem counts more, the harder it is.
/// </summary>
internal sealed class MaxRl() : Method("maxrl", "MaxRL"), IWeightedAdvantage
{
    public override Objective Create(Settings settings, int step) =>
        new(this, new ClippedRule()) { NeedsBinaryRewards = true };

    public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards) =>
        Estimate(rewards, IWeightedAdvantage.Equal(rewards.Count));

    public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards, IReadOnlyList<double> weights)
    {
        double mean = IWeightedAdvantage.Mean(rewards, weights);
        return [.. rewards.Zip(weights, (reward, weight) => weight * (reward - mean) / (mean + 1e-6))];
    }
}
