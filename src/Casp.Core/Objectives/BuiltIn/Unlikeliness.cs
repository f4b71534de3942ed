using System.ComponentModel.DataAnnotations;
using Casp.Objectives.Rules;
using Casp.Recipes;

namespace Casp.Objectives.BuiltIn;

internal sealed class Unlikeliness() : Method("unlikeliness")
{
    public override Objective Create(Settings settings, int step) =>
        new(new UnlikelinessAdvantage(settings.Of<UnlikelinessSettings>().Penalty), new ClippedRule())
        {
            NeedsBinaryRewards = true,
        };
}

/// <summary>
/// GRPO on shaped rewards: the likelier a response is within its group, the more its reward is reduced.
/// </summary>
internal sealed class UnlikelinessAdvantage(double penalty) : IGroupAdvantage
{
    public IReadOnlyList<double> Estimate(ResponseGroup group)
    {
        IReadOnlyList<double> rewards = group.Rewards;
        if (rewards.All(reward => reward == rewards[0]))
        {
            return new double[rewards.Count];
        }

        // Equal responses take consecutive ranks, in the order in which they were drawn.
        var shaped = new double[rewards.Count];
        foreach ((int rank, int i) in Enumerable.Range(0, shaped.Length)
            .OrderBy(i => group.Responses[i].MeanLogProb).Index())
        {
            shaped[i] = rewards[i] * (1 - (penalty * rank / shaped.Length));
        }

        return GrpoAdvantage.Of(shaped);
    }
}

internal sealed record UnlikelinessSettings : MethodSettings
{
    [Range(0.0, 1.0)]
    [Affects(Role.Training)]
    public double Penalty { get; init; } = 0.25;
}
