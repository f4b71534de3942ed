using Casp.Recipes;

namespace Casp.Objectives.BuiltIn;

internal sealed class Gspo() : Method("gspo", "GSPO")
{
    public override Objective Create(Settings settings, int step) =>
        new(GrpoAdvantage.Estimator, new SequenceRatioRule());

    public override (string Key, object? Value)[] Defaults(Settings settings) =>
        [("update.clip_low", 3e-4), ("update.clip_high", 4e-4), ("update.aggregation", "sequence-mean")];
}

/// <summary>
/// GSPO: every token takes the geometric mean of its response's ratios, so they are clipped together.
/// </summary>
internal sealed class SequenceRatioRule : ITokenRule
{
    public bool NeedsExactRatios => true;

    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response)
    {
        double logRatio = Enumerable.Range(0, response.Tokens.Count).Average(response.LogRatio);
        TokenUpdate update = response.Clip.Surrogate(response.Advantage, Math.Exp(Math.Min(logRatio, 10)));
        return response.Each(_ => update);
    }
}
