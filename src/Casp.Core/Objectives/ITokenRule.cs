namespace Casp.Objectives;

/// <summary>Turns a response and its advantage into a loss and a gradient for each token.</summary>
public interface ITokenRule
{
    /// <summary>How many candidates the rule needs in <see cref="TokenScore.Top"/>. Default: none.</summary>
    int Candidates => 0;

    /// <summary>
    /// Whether a response with an advantage of 0 has a gradient. If not, which is the default, such a response skips
    /// the forward and backward passes and still counts in the average.
    /// </summary>
    bool LearnsWithoutAdvantage => false;

    /// <summary>
    /// Whether the rule would mistake the sampler's different rounding for a change of policy. The trainer then
    /// computes the old log-probabilities again before a step's later updates, at the cost of a forward pass.
    /// Default: false.
    /// </summary>
    bool NeedsExactRatios => false;

    /// <summary>
    /// Whether the rule can learn from distinct groups, whose advantages are multiplied by their responses' weights.
    /// That holds if scaling the advantage scales the whole update. Default: true.
    /// </summary>
    bool UsesWeights => true;

    /// <summary>One update for each token, in order. The trainer averages them over the mini-batch.</summary>
    IReadOnlyList<TokenUpdate> Apply(ScoredResponse response);
}
