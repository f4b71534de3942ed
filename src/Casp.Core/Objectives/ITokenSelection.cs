namespace Casp.Objectives;

/// <summary>What a selection knows of each token of a mini-batch.</summary>
internal readonly record struct TokenSummary(double Advantage, double LogProb, double Entropy);

/// <summary>
/// A token rule that first picks tokens from the whole mini-batch, at the cost of one more forward pass. Picking
/// within a micro-batch would make the gradient depend on its size.
/// </summary>
internal interface ITokenSelection
{
    /// <summary>Whether the loss is averaged over the selected tokens only.</summary>
    bool DropsTheRest { get; }

    bool[] Select(IReadOnlyList<TokenSummary> tokens);

    /// <summary>Marks the <paramref name="count"/> highest scores, at least one. Of equals, the earlier wins.</summary>
    static bool[] Highest(double[] scores, int count)
    {
        var selected = new bool[scores.Length];
        foreach (int i in Enumerable.Range(0, scores.Length).OrderByDescending(i => scores[i]).Take(Math.Max(1, count)))
        {
            selected[i] = true;
        }

        return selected;
    }
}
