namespace Casp.Objectives.Rules;

/// <summary>
/// GSPO: every token takes the geometric mean of its response's ratios, so they are clipped together.
/// </summary>
internal sealed class SequenceRatioRule(Clip clip) : ITokenRule
{
    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response)
    {
        double logRatio = Enumerable.Range(0, response.Tokens.Count).Average(response.LogRatio);
        TokenUpdate update = clip.Surrogate(response.Advantage, Math.Exp(Math.Min(logRatio, 10)));
        return response.Each(_ => update);
    }
}
