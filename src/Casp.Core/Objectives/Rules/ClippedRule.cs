namespace Casp.Objectives.Rules;

/// <summary>GRPO's rule: every token gets its response's advantage.</summary>
internal sealed class ClippedRule(Clip clip) : ITokenRule
{
    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response) =>
        response.Each(i => clip.Surrogate(response.Advantage, response.Ratio(i)));
}
