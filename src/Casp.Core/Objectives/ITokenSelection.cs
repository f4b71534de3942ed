namespace Casp.Objectives;

/// <summary>What a selection knows of one token of a mini-batch.</summary>
/// <param name="Advantage">The advantage of the token's response.</param>
/// <param name="LogProb">The token's log-probability under the current policy.</param>
/// <param name="Entropy">The entropy at its position, in nats.</param>
public readonly record struct TokenSummary(double Advantage, double LogProb, double Entropy);

/// <summary>
/// A token rule that first picks tokens from the whole mini-batch, at the cost of one more forward pass. Picking
/// within a micro-batch would make the gradient depend on its size. The rule then finds its choice in
/// <see cref="ScoredResponse.Selected"/>.
/// </summary>
public interface ITokenSelection : ITokenRule
{
    /// <summary>Whether the loss is averaged over the selected tokens only.</summary>
    bool DropsTheRest { get; }

    /// <summary>Says for each token whether it is selected. The tokens are those of all ranks, in order.</summary>
    IReadOnlyList<bool> Choose(IReadOnlyList<TokenSummary> tokens);

    /// <summary>Marks the <paramref name="count"/> highest scores, at least one. Of equals, the earlier wins.</summary>
    static IReadOnlyList<bool> Highest(IReadOnlyList<double> scores, int count)
    {
        ArgumentNullException.ThrowIfNull(scores);
        var selected = new bool[scores.Count];
        foreach (int i in Enumerable.Range(0, scores.Count).OrderByDescending(i => scores[i]).Take(Math.Max(1, count)))
        {
            selected[i] = true;
        }

        return selected;
    }
}
