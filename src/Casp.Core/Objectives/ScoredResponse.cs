namespace Casp.Objectives;

/// <summary>A response as a token rule sees it.</summary>
/// <param name="Advantage">How much better it did than its group.</param>
/// <param name="Tokens">Each token under the current policy.</param>
/// <param name="OldLogProbs">Each token's log-probability when it was sampled.</param>
public sealed record ScoredResponse(
    double Advantage, IReadOnlyList<TokenScore> Tokens, IReadOnlyList<double> OldLogProbs)
{
    /// <summary>The clip that the recipe's <c>update</c> keys describe. Default: 0.2 on both sides.</summary>
    public Clip Clip { get; init; } = Clip.Default;

    /// <summary>The group that it was sampled in. The trainer always sets it. Default: none.</summary>
    public ResponseGroup? Group { get; init; }

    /// <summary>Its place among the responses of <see cref="Group"/>.</summary>
    public int Index { get; init; }

    /// <summary>The training step, counted from 1, for a rule with a schedule. Default: the last possible.</summary>
    public int Step { get; init; } = int.MaxValue;

    /// <summary>Each token's log-probability under the frozen reference policy; null without a KL term.</summary>
    public IReadOnlyList<double>? ReferenceLogProbs { get; init; }

    /// <summary>What corrects each token for the sampler's policy; null if that is the trainer's own.</summary>
    internal IReadOnlyList<double>? ImportanceWeights { get; init; }

    /// <summary>The tokens that an <see cref="ITokenSelection"/> chose; null for any other rule.</summary>
    public IReadOnlyList<bool>? Selected { get; init; }

    /// <summary>The importance ratio π / π_old of a token. Its logarithm is held within ±20.</summary>
    public double Ratio(int position) => Math.Exp(Math.Clamp(LogRatio(position), -20, 20));

    /// <summary>A token's clipped update, as in GRPO, for an advantage of the rule's choice.</summary>
    public TokenUpdate Surrogate(int position, double advantage) => Clip.Surrogate(advantage, Ratio(position));

    /// <summary>log π − log π_old of a token, with no bound.</summary>
    public double LogRatio(int position) => Tokens[position].LogProb - OldLogProbs[position];

    /// <summary>Makes an update for each token, from its position.</summary>
    public TokenUpdate[] Each(Func<int, TokenUpdate> rule) => [.. Enumerable.Range(0, Tokens.Count).Select(rule)];
}
