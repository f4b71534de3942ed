namespace Casp.Objectives.Rules;

/// <summary>GRPO on the mini-batch's tokens of highest entropy alone.</summary>
internal sealed class ForkingTokensRule(Clip clip, double fraction) : ITokenRule, ITokenSelection
{
    public bool DropsTheRest => true;

    public bool[] Select(IReadOnlyList<TokenSummary> tokens) => ITokenSelection.Highest(
        [.. tokens.Select(token => token.Entropy)], (int)Math.Ceiling(fraction * tokens.Count));

    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response) =>
        response.Each(i => response.Selected![i] ? clip.Surrogate(response.Advantage, response.Ratio(i)) : default);
}
