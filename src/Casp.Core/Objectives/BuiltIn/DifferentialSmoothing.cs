using System.ComponentModel.DataAnnotations;
using Casp.Objectives.Rules;
using Casp.Recipes;

namespace Casp.Objectives.BuiltIn;

internal sealed class DifferentialSmoothing() : Method("differential-smoothing")
{
    public override Objective Create(Settings settings, int step) =>
        new(new SmoothedAdvantage(settings.Of<DifferentialSmoothingSettings>()), new ClippedRule());
}

/// <summary>GRPO's advantage, raised for an unlikely right response and lowered for an unlikely wrong one.</summary>
internal sealed class SmoothedAdvantage(DifferentialSmoothingSettings settings) : IGroupAdvantage
{
    public IReadOnlyList<double> Estimate(ResponseGroup group) =>
    [
        .. group.Responses.Zip(GrpoAdvantage.Of(group.Rewards), (response, advantage) =>
            advantage + ((response.Verdict.Correct ? -settings.Right : settings.Wrong) * response.MeanLogProb)),
    ];
}

internal sealed record DifferentialSmoothingSettings : MethodSettings
{
    [Range(0.0, double.MaxValue)]
    [Affects(Role.Training)]
    public double Right { get; init; } = 0.03;

    [Range(0.0, double.MaxValue)]
    [Affects(Role.Training)]
    public double Wrong { get; init; } = 0.01;
}
