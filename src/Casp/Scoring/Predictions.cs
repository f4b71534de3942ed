namespace Casp.Scoring;

/// <summary>
/// What the <see cref="Head"/> is to predict. Responses share the rows of a prefix that they have in common.
/// </summary>
/// <param name="Tokens">The token that each row of hidden states predicts.</param>
/// <param name="Responses">For each response, the row of each of its tokens.</param>
internal sealed record Predictions(List<int> Tokens, List<int[]> Responses)
{
    /// <summary>Responses that share nothing, with their rows in order.</summary>
    public static Predictions Apart(IEnumerable<int[]> responses)
    {
        var all = new Predictions([], []);
        foreach (int[] ids in responses)
        {
            all.Responses.Add([.. Enumerable.Range(all.Tokens.Count, ids.Length)]);
            all.Tokens.AddRange(ids);
        }

        return all;
    }
}
