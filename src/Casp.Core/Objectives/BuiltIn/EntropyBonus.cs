using System.ComponentModel.DataAnnotations;
using Casp.Recipes;

namespace Casp.Objectives.BuiltIn;

internal sealed class EntropyBonus() : Method("entropy-bonus")
{
    public override Objective Create(Settings settings, int step) =>
        new(GrpoAdvantage.Estimator, new EntropyBonusRule(settings.Of<EntropyBonusSettings>().Coefficient));
}

/// <summary>GRPO's loss less a multiple of each token's entropy.</summary>
internal sealed class EntropyBonusRule(double coefficient) : ITokenRule
{
    public bool LearnsWithoutAdvantage => true;

    public bool UsesWeights => false;

    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response) => response.Each(i =>
    {
        TokenUpdate update = response.Surrogate(i, response.Advantage);
        double bonus = coefficient * response.Tokens[i].Entropy;
        return update with { Loss = update.Loss - bonus, EntropyWeight = -coefficient };
    });
}

internal sealed record EntropyBonusSettings : MethodSettings
{
    [Range(0.0, double.MaxValue)]
    [Affects(Role.Training)]
    public double Coefficient { get; init; } = 0.01;
}
