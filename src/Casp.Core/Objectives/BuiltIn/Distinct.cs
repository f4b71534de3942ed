using System.ComponentModel.DataAnnotations;
using Casp.Objectives.Advantages;
using Casp.Objectives.Rules;
using Casp.Recipes;

namespace Casp.Objectives.BuiltIn;

/// <summary>Groups drawn without replacement, an advantage that favours hard problems, and GRPO's token rule.</summary>
internal sealed class Distinct() : Method("distinct")
{
    public override Objective Create(Settings settings, int step) =>
        new(new PowerAdvantage(settings.Of<DistinctSettings>().Power), new ClippedRule());

    public override (string Key, object? Value)[] Defaults(Settings settings) => [("rollout.distinct", true)];
}

/// <summary>The same with CaSP's token rule.</summary>
internal sealed class DistinctCasp() : Method("distinct-casp", "distinct + CaSP")
{
    public override Objective Create(Settings settings, int step) =>
        CaspRule.At(step, settings.Of<CaspSettings>(), softmax: false) with
        {
            Advantage = new PowerAdvantage(settings.Of<DistinctSettings>().Power),
        };

    public override (string Key, object? Value)[] Defaults(Settings settings) => [("rollout.distinct", true)];
}

/// <summary>
/// weight · (r − μ) / (μ^power · (1 − μ)^(1 − power)), where μ is the group's weighted mean reward. A power of 0.5 is
/// GRPO's advantage, and 1 is MaxRL's. Graded rewards are first scaled so that the group's span 0 to 1.
/// </summary>
internal sealed class PowerAdvantage(double power) : IWeightedAdvantage
{
    public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards) =>
        Estimate(rewards, IWeightedAdvantage.Equal(rewards.Count));

    public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards, IReadOnlyList<double> weights)
    {
        (double worst, double best) = (rewards.Min(), rewards.Max());
        if (worst == best)
        {
            return new double[rewards.Count];
        }

        // μ can be within rounding of 0 or of 1, so it and 1 − μ are separate sums.
        double[] scaled = [.. rewards.Select(reward => (reward - worst) / (best - worst))];
        double passing = IWeightedAdvantage.Mean(scaled, weights);
        double failing = IWeightedAdvantage.Mean(scaled.Select(reward => 1 - reward), weights);
        if (passing == 0 || failing == 0)
        {
            return new double[rewards.Count];
        }

        double unit = Math.Pow(passing, power) * Math.Pow(failing, 1 - power);
        return [.. scaled.Zip(weights, (r, weight) => weight * ((r * failing) - ((1 - r) * passing)) / unit)];
    }
}

internal sealed record DistinctSettings : MethodSettings
{
    [Range(0.0, 1.0)]
    [Affects(Role.Training)]
    public double Power { get; init; } = 0.75;
}
