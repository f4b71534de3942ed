namespace Casp.Objectives.Rules;

/// <summary>GRPO's loss less a multiple of each token's entropy.</summary>
internal sealed class EntropyBonusRule(Clip clip, double coefficient) : ITokenRule
{
    public bool LearnsWithoutAdvantage => true;

    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response) => response.Each(i =>
    {
        TokenUpdate update = clip.Surrogate(response.Advantage, response.Ratio(i));
        double bonus = coefficient * response.Tokens[i].Entropy;
        return update with { Loss = update.Loss - bonus, EntropyWeight = -coefficient };
    });
}
