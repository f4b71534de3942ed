using Casp.Objectives;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>
/// The kernels as SIMD code. <typeparamref name="T"/> is the compute type: float, or ushort for bf16.
/// </summary>
internal sealed unsafe class CpuKernels<TV, T> : IKernels
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    public int Lookahead => 1;

    public bool SuitsGpu => false;

    public int Lanes => TV.Count;

    public void Project(Tensor input, Tensor weight, Tensor output) => Projections<TV, T>.Run(input, weight, output);

    public void Multiply(Tensor a, Tensor b, Tensor target, bool add, float scale) =>
        Products<TV, T>.Run(a, b, target, add, scale);

    /// <summary>In fp32, hardly any entry is below rounding.</summary>
    public void MultiplyPeaked(Tensor a, Tensor b, Tensor target)
    {
        if (typeof(T) == typeof(float) || !PeakedProducts<TV>.TryRun(a, b, target))
        {
            Multiply(a, b, target, add: false, scale: 1);
        }
    }

    public void Adapt(Tensor input, Adapter adapter, Tensor output)
    {
        if (Adapters<TV, T>.Handles(adapter))
        {
            new Adapters<TV, T>(input, adapter).Forward(new(output));
        }
        else
        {
            adapter.ForwardByProducts(this, input, output);
        }
    }

    public void AdaptBackward(Tensor input, Adapter adapter, Tensor dOutput, Tensor dInput, Tensor dDown, Tensor dUp)
    {
        if (Adapters<TV, T>.Handles(adapter))
        {
            new Adapters<TV, T>(input, adapter).Backward(new(dOutput), new(dInput), new(dDown), new(dUp));
        }
        else
        {
            adapter.BackwardByProducts(this, input, dOutput, dInput, dDown, dUp);
        }
    }

    public void Add(Tensor a, Tensor b, Tensor sum)
    {
        Matrix<float> left = new(a), target = new(sum);
        Matrix<T> right = new(b);
        int width = left.RowStride;
        Threads.For((int)a.size(0), width, row => Simd<TV>.Add(left[row], right[row], target[row], width));
    }

    public void Normalize(Tensor input, Tensor weight, float epsilon, Tensor output, float offset) =>
        Norms<TV, T>.Forward(input, weight, epsilon, output, offset);

    public void NormalizeBackward(
        Tensor input, Tensor weight, float epsilon, Tensor dOutput, Tensor dInput, Tensor? dWeight, float offset) =>
        Norms<TV, T>.Backward(input, weight, epsilon, dOutput, dInput, dWeight, offset);

    public void Gate(Tensor input, Tensor output, Activation activation) =>
        Gates<TV, T>.Forward(input, output, activation);

    public void GateBackward(Tensor input, Tensor dOutput, Tensor dInput, Activation activation) =>
        Gates<TV, T>.Backward(input, dOutput, dInput, activation);

    public void Rotate(Tensor input, Rotation rotation, Tensor output) =>
        Rotations<TV, T>.Forward(input, rotation, output);

    public void RotateBackward(Tensor input, Rotation rotation, Tensor gradient, Tensor? dNorms) =>
        Rotations<TV, T>.Backward(input, rotation, gradient, dNorms);

    public void Attend(Tensor heads, HeadShape shape, IReadOnlyList<Segment> segments, Tensor output) =>
        new PackedAttention<TV, T>(heads, shape).Forward(segments, new(output));

    public void AttendBackward(
        Tensor heads, HeadShape shape, IReadOnlyList<Segment> segments, Tensor dOutput, Tensor dHeads) =>
        new PackedAttention<TV, T>(heads, shape).Backward(segments, new(dOutput), new(dHeads));

    public void Remember(Tensor heads, HeadShape shape, CacheLayer cache, CacheSlots slots)
    {
        Action<CacheSlots> remember = cache.Keys.dtype == ScalarType.Float32
            ? new CachedAttention<TV, T, float>(heads, shape, cache).Remember
            : new CachedAttention<TV, T, ushort>(heads, shape, cache).Remember;
        remember(slots);
    }

    public void AttendCached(Tensor heads, HeadShape shape, CacheLayer cache, PageTable pages, Tensor output)
    {
        Action<PageTable, Matrix<T>> attend = cache.Keys.dtype == ScalarType.Float32
            ? new CachedAttention<TV, T, float>(heads, shape, cache).Attend
            : new CachedAttention<TV, T, ushort>(heads, shape, cache).Attend;
        attend(pages, new(output));
    }

    public void Convolve(Tensor input, Convolution convolution, Recurrence past, Tensor output) =>
        new Convolutions<TV, T>(input, convolution, past).Forward(new(output));

    public void ConvolveBackward(
        Tensor input, Convolution convolution, Recurrence past, Tensor gradient, Tensor? dWeight, Tensor? dBias) =>
        new Convolutions<TV, T>(input, convolution, past).Backward(new(gradient), dWeight, dBias);

    public void Delta(Tensor heads, Tensor gates, DeltaShape shape, Recurrence past, Tensor output) =>
        new DeltaRules<TV, T>(heads, gates, shape).Forward(past, new(output));

    public void DeltaBackward(
        Tensor heads, Tensor gates, DeltaShape shape, Recurrence past, Tensor dOutput, Tensor dHeads, Tensor dGates) =>
        new DeltaRules<TV, T>(heads, gates, shape).Backward(past, new(dOutput), new(dHeads), new(dGates));

    public TokenScore[] Score(Tensor logits, float temperature, int candidates, int[] tokens, int draws = 0) =>
        EachRow(logits, temperature, (row, distribution) => distribution.Score(tokens[row], candidates, draws));

    public Drawn Draw(Tensor logits, DrawRule rule, Upload.Staged uniforms, int[]? rows = null)
    {
        double[] numbers = [.. uniforms.Values];
        var drawn = new TokenScore[numbers.Length];

        // Responses that have agreed so far draw from one row, whose softmax is then taken once.
        IGrouping<int, int>[] byRow = [.. Enumerable.Range(0, numbers.Length).GroupBy(i => rows?[i] ?? i)];
        TokenScore[][] scores = EachRow(
            logits,
            rule.Temperature,
            (row, from) => from.Draw(rule, [.. byRow[row].Select(i => numbers[i])]),
            [.. byRow.Select(row => row.Key)]);
        foreach ((int i, TokenScore score) in byRow.SelectMany(row => row).Zip(scores.SelectMany(row => row)))
        {
            drawn[i] = score;
        }

        return new Drawn(null, () => drawn);
    }

    public Branch[] DrawBranches(Tensor logits, DrawRule rule, IReadOnlyList<BranchDraw> draws) => EachRow(
        logits, rule.Temperature, (i, from) => from.DrawBranch(rule, draws[i]), [.. draws.Select(draw => draw.Row)]);

    public void Differentiate(Tensor logits, float temperature, TokenScore[] scores, TokenUpdate[] updates)
    {
        Matrix<T> rows = new(logits);
        Threads.For(scores.Length, 4L * rows.RowStride, row =>
            LogitGradients<TV, T>.Write(rows[row], rows.RowStride, temperature, scores[row], updates[row]));
    }

    public double SumOfSquares(IEnumerable<Tensor> tensors) => tensors.Sum(Optimizers<TV>.SumOfSquares);

    public void Update(Tensor weight, Tensor gradient, Tensor mean, Tensor variance, Tensor? copy, AdamStep step) =>
        Optimizers<TV>.Update(weight, gradient, mean, variance, copy, step);

    private static TResult[] EachRow<TResult>(
        Tensor logits, float temperature, Func<int, Distribution<TV>, TResult> score, int[]? chosen = null)
    {
        Matrix<T> rows = new(logits);
        var scores = new TResult[chosen?.Length ?? logits.size(0)];
        Threads.For(scores.Length, 512 + (4L * rows.RowStride), i =>
            scores[i] = score(i, Distribution<TV>.Of(rows[chosen?[i] ?? i], rows.RowStride, temperature)));
        return scores;
    }
}
