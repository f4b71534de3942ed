namespace Casp.Objectives.Rules;

/// <summary>Supervised learning: the loss is each token's negative log-probability.</summary>
internal sealed class ImitationRule : ITokenRule
{
    public bool LearnsWithoutAdvantage => true;

    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response) =>
        response.Each(i => new TokenUpdate(-response.Tokens[i].LogProb, -1));
}
