namespace Casp.Objectives.Advantages;

/// <summary>PSR, NSR and W-REINFORCE: a fixed advantage for right and for wrong answers, with no baseline.</summary>
internal sealed class SignAdvantage(double right, double wrong) : IAdvantage
{
    public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards) =>
        [.. rewards.Select(reward => reward == 1 ? right : wrong)];
}
