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

    /// <summary>Scores responses whose tokens the rows of <paramref name="hidden"/> predict, in order.</summary>
    public TokenScore[][] Score(Tensor hidden, IReadOnlyList<int[]> responses, int candidates) =>
        Divide(Score(hidden, 0, [.. responses.SelectMany(ids => ids)], candidates), responses);

    /// <summary>
    /// Scores each response, passes its index and scores to the objective, and adds the resulting gradient to the
    /// output matrix's. Returns the gradient of the hidden states, in a buffer that the engine owns.
    /// </summary>
    public Tensor Learn(
        Tensor hidden, IReadOnlyList<int[]> responses, int candidates, Func<int, TokenScore[], TokenUpdate[]> objective)
    {
        Tensor dHidden = _engine.Buffer("hidden gradient", hidden.size(0), hidden.size(1));
        for (int first = 0, row = 0; first < responses.Count;)
        {
            // A token rule needs the statistics of a whole response before it can give any gradient. If whole responses
            // fit in one block, its logits are reused for the gradient; otherwise they are recomputed.
            List<int[]> block = [responses[first]];
            int rows = block[0].Length;
            while (first + block.Count < responses.Count && rows + responses[first + block.Count].Length <= BlockRows)
            {
                block.Add(responses[first + block.Count]);
                rows += block[^1].Length;
            }

            TokenScore[] scores = Score(hidden, row, [.. block.SelectMany(ids => ids)], candidates);
            TokenUpdate[] updates = [.. Divide(scores, block).SelectMany((tokens, i) => objective(first + i, tokens))];
            for (int start = 0; start < rows; start += BlockRows)
            {
                int count = Math.Min(BlockRows, rows - start);
                using Tensor input = hidden.narrow(0, row + start, count);
                using Tensor dInput = dHidden.narrow(0, row + start, count);
                Tensor logits = rows <= BlockRows ? LogitBuffer(rows) : Logits(input);
                Range range = start..(start + count);
                void Differentiate() =>
                    _engine.Kernels.Differentiate(logits, _temperature, scores[range], updates[range]);
                model.Output.Backward(_engine, input, logits, Differentiate, dInput);
            }

            first += block.Count;
            row += rows;
        }

        return dHidden;
    }

    private static TokenScore[][] Divide(TokenScore[] scores, IReadOnlyList<int[]> responses)
    {
        int end = 0;
        return [.. responses.Select(ids => scores[end..(end += ids.Length)])];
    }

    private TokenScore[] Score(Tensor hidden, int row, int[] tokens, int candidates)
    {
        List<TokenScore> scores = [];
        foreach (int[] block in tokens.Chunk(BlockRows))
        {
            using Tensor input = hidden.narrow(0, row + scores.Count, block.Length);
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
