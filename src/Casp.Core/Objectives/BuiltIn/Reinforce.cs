using System.ComponentModel.DataAnnotations;
using Casp.Objectives.Rules;
using Casp.Recipes;

namespace Casp.Objectives.BuiltIn;

internal sealed class Psr() : Method("psr", "PSR")
{
    public override Objective Create(Settings settings, int step) =>
        new SignAdvantage(1, 0).Objective with { RemovesZeroAdvantage = true };
}

internal sealed class Nsr() : Method("nsr", "NSR")
{
    public override Objective Create(Settings settings, int step) =>
        new SignAdvantage(0, -1).Objective with { RemovesZeroAdvantage = true };
}

internal sealed class WReinforce() : Method("w-reinforce", "W-REINFORCE")
{
    public override Objective Create(Settings settings, int step) =>
        new SignAdvantage(settings.Of<WReinforceSettings>().PositiveWeight, -1).Objective;
}

/// <summary>PSR, NSR and W-REINFORCE: a fixed advantage for right and for wrong answers, with no baseline.</summary>
internal sealed class SignAdvantage(double right, double wrong) : IAdvantage
{
    public Objective Objective => new(this, new ClippedRule()) { NeedsBinaryRewards = true, Compares = false };

    public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards) =>
        [.. rewards.Select(reward => reward == 1 ? right : wrong)];
}

internal sealed record WReinforceSettings : MethodSettings
{
    [Range(0.0, double.MaxValue)]
    [Affects(Role.Training)]
    public double PositiveWeight { get; init; } = 0.1;
}
