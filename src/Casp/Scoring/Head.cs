using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using static TorchSharp.torch;

namespace Casp.Scoring;

/// <summary>
/// The output layer. It turns final hidden states into token statistics, and the objective's token updates back into
/// gradients. It works on one block of rows at a time, so that a whole batch's logits are never in memory.
/// </summary>
internal sealed class Head(Decoder model, double temperature)
{
    private const long BlockBytes = 128 << 20;

    private readonly Engine _engine = model.Engine;
    private readonly float _temperature = (float)temperature;

    /// <summary>The K of <see cref="TokenScore.Distinct"/>; 0 skips it.</summary>
    public int Draws { get; init; }

    /// <summary>The most rows of logits that exist at once.</summary>
    public int BlockRows { get; init; } =
        (int)Math.Clamp(BlockBytes / model.Config.Vocabulary / StoredTensor.SizeOf(model.Engine.Type), 16, 4096);

    /// <summary>The scores of each response's tokens.</summary>
    public TokenScore[][] Score(Tensor hidden, Predictions predictions, int candidates)
    {
        TokenScore[] scores = Score(hidden, [.. predictions.Tokens], candidates);
        return [.. predictions.Responses.Select(rows => Array.ConvertAll(rows, row => scores[row]))];
    }

    /// <summary>
    /// Scores each response, passes its index and scores to the objective, and adds the resulting gradient to the
    /// output matrix's. Returns the gradient of the hidden states, in a buffer that the engine owns.
    /// </summary>
    public Tensor Learn(
        Tensor hidden, Predictions predictions, int candidates, Func<int, TokenScore[], TokenUpdate[]> objective)
    {
        using var scope = NewDisposeScope();
        Tensor dHidden = _engine.Buffer("hidden gradient", hidden.size(0), hidden.size(1));
        dHidden.zero_();
        foreach ((int first, int[][] responses, int[] rows) in Blocks(predictions.Responses))
        {
            using var inner = NewDisposeScope();
            Tensor chosen = rows.ToTensor(_engine.Device), input = hidden.index_select(0, chosen);
            TokenScore[] scores = Score(input, Array.ConvertAll(rows, row => predictions.Tokens[row]), candidates);

            // The gradient is linear in the updates, so a row that responses share gets the sum of theirs.
            var sums = new TokenUpdate?[rows.Length];
            foreach ((int i, int[] places) in responses.Index())
            {
                TokenUpdate[] updates = objective(first + i, Array.ConvertAll(places, place => scores[place]));
                foreach ((int place, TokenUpdate update) in places.Zip(updates))
                {
                    sums[place] = sums[place]?.Plus(update) ?? update;
                }
            }

            dHidden.AddRows(chosen, Backward(input, scores, [.. sums.Cast<TokenUpdate>()]));
        }

        return dHidden;
    }

    /// <summary>
    /// A token rule needs the statistics of a whole response before it can give any gradient. So a block is as many
    /// whole responses as fit, or else one. It lists its rows, and for each response their places in that list.
    /// </summary>
    private IEnumerable<(int First, int[][] Responses, int[] Rows)> Blocks(List<int[]> responses)
    {
        for (int first = 0, next = 0; first < responses.Count; first = next)
        {
            OrderedDictionary<int, int> places = [];
            int Place(int row) => places.TryAdd(row, places.Count) ? places.Count - 1 : places[row];
            List<int[]> block = [];
            do
            {
                block.Add(Array.ConvertAll(responses[next++], Place));
            }
            while (next < responses.Count
                && places.Count + responses[next].Count(row => !places.ContainsKey(row)) <= BlockRows);

            yield return (first, [.. block], [.. places.Keys]);
        }
    }

    /// <summary>
    /// The logits of the latest scores are reused if they are all still there, and otherwise recomputed.
    /// </summary>
    private Tensor Backward(Tensor hidden, TokenScore[] scores, TokenUpdate[] updates)
    {
        Tensor dHidden = empty_like(hidden);
        for (int start = 0; start < scores.Length; start += BlockRows)
        {
            int count = Math.Min(BlockRows, scores.Length - start);
            (Tensor input, Range range) = (hidden.narrow(0, start, count), start..(start + count));
            Tensor logits = scores.Length <= BlockRows ? LogitBuffer(count) : Logits(input);
            void Differentiate() => _engine.Kernels.Differentiate(logits, _temperature, scores[range], updates[range]);
            model.Output.Backward(_engine, input, logits, Differentiate, dHidden.narrow(0, start, count));
        }

        return dHidden;
    }

    private TokenScore[] Score(Tensor hidden, int[] tokens, int candidates)
    {
        List<TokenScore> scores = [];
        foreach (int[] block in tokens.Chunk(BlockRows))
        {
            using Tensor input = hidden.narrow(0, scores.Count, block.Length);
            scores.AddRange(_engine.Kernels.Score(Logits(input), _temperature, candidates, block, Draws));
        }

        return [.. scores];
    }

    private Tensor LogitBuffer(long rows) => _engine.Buffer("logits", rows, model.Config.Vocabulary);

    private Tensor Logits(Tensor input)
    {
        Tensor logits = LogitBuffer(input.size(0));
        model.Output.Forward(_engine, input, logits);
        return logits;
    }
}
