using System.ComponentModel.DataAnnotations;
using Casp.Recipes;

namespace Casp.Objectives.BuiltIn;

internal sealed class EntropyAdvantage() : Method("entropy-advantage")
{
    public override Objective Create(Settings settings, int step) =>
        new(GrpoAdvantage.Estimator, new EntropyAdvantageRule(settings.Of<EntropyAdvantageSettings>()));
}

/// <summary>Entropy-Adv: each token's advantage rises by min(α · H, |A| / κ), with no gradient through H.</summary>
internal sealed class EntropyAdvantageRule(EntropyAdvantageSettings settings) : ITokenRule
{
    public bool UsesWeights => false;

    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response) => response.Each(i =>
    {
        double bonus =
            Math.Min(settings.Alpha * response.Tokens[i].Entropy, Math.Abs(response.Advantage) / settings.Kappa);
        return response.Surrogate(i, response.Advantage + bonus);
    });
}

internal sealed record EntropyAdvantageSettings : MethodSettings
{
    [Range(0.0, double.MaxValue)]
    [Affects(Role.Training)]
    public double Alpha { get; init; } = 0.4;

    [Range(0.0, double.MaxValue, MinimumIsExclusive = true)]
    [Affects(Role.Training)]
    public double Kappa { get; init; } = 2;
}
