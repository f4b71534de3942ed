using Casp.Backend;
using Casp.Models;
using Casp.Sampling;

namespace Casp.Scoring;

/// <summary>Episodes for one forward and backward pass, as the tree of their prefixes.</summary>
/// <param name="Tokens">The tree's rows.</param>
/// <param name="Predictions">The episodes' own tokens, which the outputs of the pass predict.</param>
/// <param name="Members">The index of each of those episodes.</param>
internal sealed record MicroBatch(TokenBatch Tokens, Predictions Predictions, int[] Members)
{
    /// <summary>Packs episodes up to a budget of rows. One that is longer gets a pass of its own.</summary>
    public static IEnumerable<MicroBatch> Pack(
        IEnumerable<(int Index, Episode Episode)> episodes, int budget, IKernels kernels)
    {
        PrefixTree tree = PrefixTree.For(kernels);
        List<Placed> placed = [];
        foreach ((int index, Episode episode, int[] ids) in episodes
            .Select(each => (each.Index, each.Episode, Ids: each.Episode.AllIds))
            .OrderBy(each => each.Ids, PrefixTree.Order))
        {
            // The last token is predicted, but predicts nothing.
            (int[] inputs, int prompt) = (ids[..^1], episode.Prompt.Length - 1);
            int more = tree.RowsFor(inputs, prompt);
            if (placed.Count > 0 && more > 0 && tree.Rows + more > budget)
            {
                yield return Of(tree, placed);
                (tree, placed) = (PrefixTree.For(kernels), []);
            }

            placed.Add(new Placed(index, episode, tree.Add(inputs, prompt)[prompt..]));
        }

        if (placed.Count > 0)
        {
            yield return Of(tree, placed);
        }
    }

    /// <summary>A row at which episodes part is an output for each token that follows it.</summary>
    private static MicroBatch Of(PrefixTree tree, List<Placed> placed)
    {
        (TokenBatch batch, var predictions) = (tree.ToBatch(), new Predictions([], []));
        Dictionary<(int Row, int Token), int> outputs = [];
        int Output(int row, int token)
        {
            if (outputs.TryAdd((row, token), outputs.Count))
            {
                batch.Outputs.Add(row);
                predictions.Tokens.Add(token);
            }

            return outputs[(row, token)];
        }

        foreach ((_, Episode episode, int[] rows) in placed)
        {
            IEnumerable<(int Row, int Token)> own = rows.Zip(episode.Packed).Where(each => each.Second >= 0);
            predictions.Responses.Add([.. own.Select(each => Output(each.Row, each.Token))]);
        }

        return new MicroBatch(batch, predictions, [.. placed.Select(each => each.Index)]);
    }

    /// <summary>An episode, with the row that predicts each token after its prompt.</summary>
    private sealed record Placed(int Index, Episode Episode, int[] Rows);
}
