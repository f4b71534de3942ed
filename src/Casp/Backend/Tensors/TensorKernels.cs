using Casp.Objectives;
using static TorchSharp.torch;

namespace Casp.Backend.Tensors;

/// <summary>
/// The kernels as tensor operations, for any device. Each backward pass is autograd on its forward pass, which makes
/// this the plain version that the hand-derived SIMD gradients are checked against.
/// </summary>
internal sealed class TensorKernels : IKernels, IDisposable
{
    /// <summary>The elements whose squares are summed at a time, which bounds the temporaries.</summary>
    private const long Chunk = 1 << 23;

    private readonly TensorAttention _attention = new();

    public int Lookahead => 8;

    public bool SuitsGpu => true;

    public int Lanes => 0;

    public void Project(Tensor input, Tensor weight, Tensor output)
    {
        using Tensor transposed = weight.t();
        output.SetProduct(input, transposed);
    }

    public void Multiply(Tensor a, Tensor b, Tensor target, bool add, float scale) =>
        target.SetProduct(a, b, add, scale);

    public void MultiplyPeaked(Tensor a, Tensor b, Tensor target) => target.SetProduct(a, b);

    public void Adapt(Tensor input, Adapter adapter, Tensor output) => adapter.ForwardByProducts(this, input, output);

    public void AdaptBackward(Tensor input, Adapter adapter, Tensor dOutput, Tensor dInput, Tensor dDown, Tensor dUp) =>
        adapter.BackwardByProducts(this, input, dOutput, dInput, dDown, dUp);

    public void Add(Tensor a, Tensor b, Tensor sum) => (ReferenceEquals(a, sum) ? sum : sum.copy_(a)).AddInPlace(b);

    public void Normalize(Tensor input, Tensor weight, float epsilon, Tensor output, float offset) =>
        Assign(output, () => TensorLayers.Normalize(input, weight, epsilon, offset));

    public void NormalizeBackward(
        Tensor input, Tensor weight, float epsilon, Tensor dOutput, Tensor dInput, Tensor? dWeight, float offset)
    {
        using var scope = NewDisposeScope();
        IList<Tensor> gradients = TensorLayers.Gradients(
            [input, weight], dOutput, leaves => TensorLayers.Normalize(leaves[0], leaves[1], epsilon, offset));
        dInput.AddInPlace(gradients[0]);
        dWeight?.AddInPlace(gradients[1]);
    }

    public void Gate(Tensor input, Tensor output, Activation activation) =>
        Assign(output, () => TensorLayers.Gate(input, activation));

    public void GateBackward(Tensor input, Tensor dOutput, Tensor dInput, Activation activation) => Assign(
        dInput, () => TensorLayers.Gradients([input], dOutput, leaves => TensorLayers.Gate(leaves[0], activation))[0]);

    public void Rotate(Tensor input, Rotation rotation, Tensor output) =>
        Assign(output, () => TensorLayers.Rotate(input, rotation));

    public void RotateBackward(Tensor input, Rotation rotation, Tensor gradient, Tensor? dNorms)
    {
        using var scope = NewDisposeScope();
        IList<Tensor> gradients = TensorLayers.Gradients(
            rotation.Norms is null ? [input] : [input, rotation.Norms],
            gradient,
            leaves => TensorLayers.Rotate(leaves[0], rotation with { Norms = leaves.ElementAtOrDefault(1) }));
        gradient.copy_(gradients[0]);
        dNorms?.AddInPlace(gradients[1]);
    }

    public void Attend(Tensor heads, HeadShape shape, IReadOnlyList<Segment> segments, Tensor output) =>
        _attention.Forward(heads, shape, segments, output);

    public void AttendBackward(
        Tensor heads, HeadShape shape, IReadOnlyList<Segment> segments, Tensor dOutput, Tensor dHeads) =>
        _attention.Backward(heads, shape, segments, dOutput, dHeads);

    public void Remember(Tensor heads, HeadShape shape, CacheLayer cache, CacheSlots slots) =>
        TensorCache.Remember(heads, shape, cache, slots);

    public void AttendCached(Tensor heads, HeadShape shape, CacheLayer cache, PageTable pages, Tensor output) =>
        TensorCache.Attend(heads, shape, cache, pages, output);

    public void Convolve(Tensor input, Convolution convolution, Recurrence past, Tensor output) =>
        Assign(output, () => TensorRecurrences.Convolve(input, convolution, past));

    public void ConvolveBackward(
        Tensor input, Convolution convolution, Recurrence past, Tensor gradient, Tensor? dWeight, Tensor? dBias)
    {
        using var scope = NewDisposeScope();
        IList<Tensor> gradients = TensorLayers.Gradients(
            [.. new[] { input, convolution.Weight, convolution.Bias }.OfType<Tensor>()],
            gradient,
            leaves => TensorRecurrences.Convolve(
                leaves[0], convolution with { Weight = leaves[1], Bias = leaves.ElementAtOrDefault(2) }, past));
        gradient.copy_(gradients[0]);
        dWeight?.AddInPlace(gradients[1]);
        dBias?.AddInPlace(gradients[2]);
    }

    public void Delta(Tensor heads, Tensor gates, DeltaShape shape, Recurrence past, Tensor output) =>
        Assign(output, () => TensorRecurrences.Delta(heads, gates, shape, past));

    public void DeltaBackward(
        Tensor heads, Tensor gates, DeltaShape shape, Recurrence past, Tensor dOutput, Tensor dHeads, Tensor dGates)
    {
        using var scope = NewDisposeScope();
        IList<Tensor> gradients = TensorLayers.Gradients(
            [heads, gates], dOutput, leaves => TensorRecurrences.Delta(leaves[0], leaves[1], shape, past));
        dHeads.copy_(gradients[0]);
        dGates.copy_(gradients[1]);
    }

    public TokenScore[] Score(Tensor logits, float temperature, int candidates, int[] tokens, int draws = 0) =>
        TensorHead.Score(logits, temperature, candidates, tokens, draws);

    public Drawn Draw(Tensor logits, DrawRule rule, Upload.Staged uniforms, int[]? rows = null) =>
        TensorHead.Draw(rows is null ? logits : logits.index_select(0, rows.ToTensor(logits.device)), rule, uniforms);

    public Branch[] DrawBranches(Tensor logits, DrawRule rule, IReadOnlyList<BranchDraw> draws) =>
        TensorHead.DrawBranches(logits, rule, draws);

    public void Differentiate(Tensor logits, float temperature, TokenScore[] scores, TokenUpdate[] updates) =>
        Assign(logits, () => TensorHead.Differentiate(logits, temperature, scores, updates));

    public double SumOfSquares(IEnumerable<Tensor> tensors)
    {
        using var scope = NewDisposeScope();
        Tensor[] sums = [.. tensors.SelectMany(Chunks).Select(x => WrappedTensorDisposeScope(() => x.mul(x).sum()))];
        return stack(sums).ToDoubles().Sum();
    }

    /// <summary>It works within the gradient and allocates nothing, so a full GPU cannot stop it halfway.</summary>
    public void Update(Tensor weight, Tensor gradient, Tensor mean, Tensor variance, Tensor? copy, AdamStep step)
    {
        using var scope = NewDisposeScope();
        Tensor work = gradient.view(-1).ScaleInPlace(step.GradientScale);
        mean.view(-1).ScaleInPlace(step.Beta1).AddInPlace(work, 1 - step.Beta1);
        variance.view(-1).ScaleInPlace(step.Beta2).AddInPlace(work.mul_(work), 1 - step.Beta2);
        work.copy_(variance.view(-1)).ScaleInPlace(step.VarianceScale).sqrt_().AddInPlace(step.Epsilon).reciprocal_();
        work.mul_(mean.view(-1)).ScaleInPlace(-step.StepSize).AddInPlace(weight.view(-1), -step.Decay);
        weight.view(-1).AddInPlace(work);
        copy?.copy_(weight);
        gradient.zero_();
    }

    public void Dispose() => _attention.Dispose();

    private static Tensor[] Chunks(Tensor whole) => whole.view(-1).split(Chunk);

    private static void Assign(Tensor target, Func<Tensor> compute)
    {
        using var scope = NewDisposeScope();
        target.copy_(compute());
    }
}
