namespace Casp.Objectives.Rules;

/// <summary>Entropy-Adv: each token's advantage rises by min(α · H, |A| / κ), with no gradient through H.</summary>
internal sealed class EntropyAdvantageRule(Clip clip, double alpha, double kappa) : ITokenRule
{
    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response) => response.Each(i =>
    {
        double bonus = Math.Min(alpha * response.Tokens[i].Entropy, Math.Abs(response.Advantage) / kappa);
        return clip.Surrogate(response.Advantage + bonus, response.Ratio(i));
    });
}
