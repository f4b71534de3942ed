namespace Casp.Objectives.Advantages;

/// <summary>How the difference between a reward and its group's mean is scaled into an advantage.</summary>
internal enum GroupScale
{
    /// <summary>GRPO: the standard deviation, with Bessel's correction, plus 10⁻⁶.</summary>
    Deviation,

    /// <summary>Dr. GRPO.</summary>
    None,

    /// <summary>RLOO: the distance from the mean of the others.</summary>
    LeaveOneOut,
}

/// <summary>A reward against its group's mean.</summary>
internal sealed class GroupAdvantage(GroupScale scale) : IWeightedAdvantage
{
    public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards) =>
        Estimate(rewards, IWeightedAdvantage.Equal(rewards.Count));

    public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards, IReadOnlyList<double> weights)
    {
        // Rounding in the mean would otherwise give equal rewards an advantage.
        if (rewards.All(reward => reward == rewards[0]))
        {
            return new double[rewards.Count];
        }

        double mean = IWeightedAdvantage.Mean(rewards, weights);
        double samples = weights.Sum();

        // The scored responses of a distinct group may stand for less than two samples.
        double others = Math.Max(1, samples - 1);
        double squares = rewards.Zip(weights, (reward, weight) => weight * (reward - mean) * (reward - mean)).Sum();
        double unit = scale switch
        {
            GroupScale.Deviation => Math.Sqrt(squares / others) + 1e-6,
            GroupScale.LeaveOneOut => others / (others + 1),
            _ => 1,
        };
        return [.. rewards.Zip(weights, (reward, weight) => weight * (reward - mean) / unit)];
    }
}
