using System.ComponentModel.DataAnnotations;
using Casp.Recipes;

namespace Casp.Objectives.BuiltIn;

internal sealed class ForkingTokens() : Method("forking-tokens")
{
    public override Objective Create(Settings settings, int step) =>
        new(GrpoAdvantage.Estimator, new ForkingTokensRule(settings.Of<ForkingTokensSettings>().Fraction));
}

/// <summary>GRPO on the mini-batch's tokens of highest entropy alone.</summary>
internal sealed class ForkingTokensRule(double fraction) : ITokenSelection
{
    public bool DropsTheRest => true;

    public IReadOnlyList<bool> Choose(IReadOnlyList<TokenSummary> tokens) => ITokenSelection.Highest(
        [.. tokens.Select(token => token.Entropy)], (int)Math.Ceiling(fraction * tokens.Count));

    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response) =>
        response.Each(i => response.Selected![i] ? response.Surrogate(i, response.Advantage) : default);
}

internal sealed record ForkingTokensSettings : MethodSettings
{
    [Range(0.0, 1.0, MinimumIsExclusive = true)]
    [Affects(Role.Training)]
    public double Fraction { get; init; } = 0.2;
}
