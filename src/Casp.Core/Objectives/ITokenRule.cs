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

    /// <summary>One update for each token, in order. The trainer averages them over the mini-batch.</summary>
    IReadOnlyList<TokenUpdate> Apply(ScoredResponse response);
}
