using Casp.Objectives;
using TorchSharp;
using static TorchSharp.torch;

namespace Casp.Backend.Tensors;

/// <summary>The head's and the sampler's work on a block of logits, with at most one transfer to the host.</summary>
internal static class TensorHead
{
    /// <summary>The columns of <see cref="Describe"/> that come before the candidates'.</summary>
    private const int Fixed = 5;

    public static TokenScore[] Score(Tensor logits, float temperature, int candidates, int[] tokens, int draws)
    {
        using var scope = NewDisposeScope();
        Tensor column = tokens.ToTensor(logits.device).view(-1, 1);
        Tensor logProbs = LogProbs(logits, temperature);
        return Read(Describe(logProbs, logProbs.exp(), column, candidates, draws));
    }

    public static Drawn Draw(Tensor logits, DrawRule rule, Upload.Staged uniforms)
    {
        using var scope = NewDisposeScope();
        Tensor logProbs = LogProbs(logits, rule.Temperature);
        Tensor probabilities = logProbs.exp();
        Tensor tokens = Find(Truncated(probabilities, rule), uniforms.On(logits.device));
        Tensor table = Describe(logProbs, probabilities, tokens, rule.Candidates, rule.Draws).MoveToOuterDisposeScope();
        return new Drawn(tokens.view(-1).MoveToOuterDisposeScope(), () => Read(table));
    }

    public static Branch[] DrawBranches(Tensor logits, DrawRule rule, IReadOnlyList<BranchDraw> draws)
    {
        using var scope = NewDisposeScope();
        using var upload = new Upload(together: true);
        (Device device, double width) = (logits.device, logits.size(1));
        Upload.Staged rows = upload.Add(draws.Select(draw => draw.Row));
        Upload.Staged uniforms = upload.Add(draws.Select(draw => draw.Uniform), ScalarType.Float64);
        Upload.Staged taken = upload.Add(
            draws.SelectMany((draw, i) => draw.Taken.Select(token => (i * width) + token)), ScalarType.Int64);
        using Scalar zero = 0;

        Tensor logProbs = LogProbs(logits.index_select(0, rows.On(device)), rule.Temperature);
        Tensor probabilities = logProbs.exp();
        Tensor weights = Truncated(probabilities, rule).to_type(ScalarType.Float64);
        Tensor whole = weights.sum(1, keepdim: true);
        weights.view(-1).index_fill_(0, taken.On(device), zero);
        Tensor tokens = Find(weights, uniforms.On(device));
        Tensor drawn = weights.gather(1, tokens);
        Tensor rest = weights.scatter_(1, tokens, zeros_like(drawn)).sum(1, keepdim: true);
        Tensor described = Describe(logProbs, probabilities, tokens, rule.Candidates, rule.Draws);
        Tensor table = cat([cat([drawn, rest], dim: 1).div(whole).log(), described], dim: 1);
        return [.. Rows(table).Select(row => new Branch(Read(row[2..]), row[0], row[1]))];
    }

    public static Tensor Differentiate(Tensor logits, float temperature, TokenScore[] scores, TokenUpdate[] updates)
    {
        Device device = logits.device;
        int shares = updates.Max(update => update.CandidateWeights?.Count ?? 0);
        Tensor targets = scores
            .SelectMany(score => score.Top.Take(shares).Select(candidate => candidate.Token).Prepend(score.Token))
            .ToTensor(device)
            .view(scores.Length, -1);
        Tensor weights = updates
            .SelectMany(update => Enumerable.Range(0, shares)
                .Select(i => update.CandidateWeights?.ElementAtOrDefault(i) ?? 0)
                .Prepend(update.Weight))
            .ToColumn(device)
            .view(scores.Length, -1);
        Tensor entropyWeights = updates.Select(update => update.EntropyWeight).ToColumn(device);
        Tensor entropies = scores.Select(score => score.Entropy).ToColumn(device);

        Tensor logProbs = LogProbs(logits, temperature);
        Tensor factor = logProbs.Plus(entropies).mul_(entropyWeights).AddInPlace(weights.sum(1, keepdim: true));
        return logProbs.exp_().mul_(factor).neg_().scatter_add_(1, targets, weights).ScaleInPlace(1 / temperature);
    }

    private static Tensor LogProbs(Tensor logits, float temperature)
    {
        Tensor wide = logits.to_type(ScalarType.Float32);
        return (temperature == 1 ? wide : wide.Times(1 / temperature)).log_softmax(1);
    }

    /// <summary>The probabilities, with 0 for the tokens that top-k and top-p drop.</summary>
    private static Tensor Truncated(Tensor weights, DrawRule rule)
    {
        if (rule.TopK > 0 && rule.TopK < weights.size(1))
        {
            weights = weights.mul(weights.ge(weights.topk(rule.TopK).values.narrow(1, rule.TopK - 1, 1)));
        }

        return rule.TopP < 1 ? weights.mul(weights.ge(NucleusFloor(weights, rule.TopP))) : weights;
    }

    /// <summary>A column with the token at which each row's running sum passes a share of its total.</summary>
    private static Tensor Find(Tensor weights, Tensor shares)
    {
        Tensor running = weights.cumsum(1, ScalarType.Float64);
        return running.le(shares.view(-1, 1).mul(running.narrow(1, -1, 1))).sum(1, keepdim: true);
    }

    /// <summary>
    /// The highest floor that leaves the wanted share of each row's mass, by bisection of its logarithm.
    /// </summary>
    private static Tensor NucleusFloor(Tensor weights, double share)
    {
        Tensor wanted = weights.sum(1, keepdim: true).Times(share);
        Tensor floor = ones_like(wanted, ScalarType.Float64).Times(Math.Exp(-32));
        for (double step = 16; step > 1e-8; step /= 2)
        {
            using var scope = NewDisposeScope();
            Tensor raised = floor.Times(Math.Exp(step));
            Tensor kept = weights.mul(weights.ge(raised.to_type(ScalarType.Float32))).sum(1, keepdim: true);
            floor.copy_(where(kept.ge(wanted), raised, floor));
        }

        return floor.to_type(ScalarType.Float32);
    }

    /// <summary>A row of numbers for each token, which <see cref="Rows"/> brings to the host.</summary>
    private static Tensor Describe(Tensor logProbs, Tensor probabilities, Tensor tokens, int candidates, int draws)
    {
        candidates = (int)Math.Min(candidates, logProbs.size(1));
        Tensor chosen = logProbs.gather(1, tokens);
        (Tensor topLogProbs, Tensor topTokens) = logProbs.topk(candidates);
        Tensor[] columns =
        [
            tokens,
            chosen,
            probabilities.mul(logProbs).sum(1, keepdim: true).neg(),
            logProbs.gt(chosen).sum(1, keepdim: true),
            draws == 0
                ? zeros_like(chosen)
                : probabilities.neg().log1p().Times(draws).expm1().sum(1, keepdim: true).neg(),
            topTokens,
            topLogProbs,
        ];
        return cat([.. columns.Select(column => column.to_type(ScalarType.Float64))], dim: 1);
    }

    private static IEnumerable<double[]> Rows(Tensor table) => table.ToDoubles().Chunk((int)table.size(1));

    private static TokenScore[] Read(Tensor table) => [.. Rows(table).Select(Read)];

    private static TokenScore Read(double[] row)
    {
        int candidates = (row.Length - Fixed) / 2;
        Candidate[] top =
            [.. Enumerable.Range(Fixed, candidates).Select(i => new Candidate((int)row[i], row[i + candidates]))];
        return new TokenScore((int)row[0], row[1], row[2], 1 + (int)row[3], top) { Distinct = row[4] };
    }
}
