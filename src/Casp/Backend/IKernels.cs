using Casp.Objectives;
using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>
/// The arithmetic of the decoder, the head and the optimiser. One implementation is SIMD code for a CPU; the other is
/// tensor operations for any device, and tests hold the two equal. Every tensor is contiguous and belongs to the
/// caller. It is in the compute type unless marked fp32.
/// </summary>
internal interface IKernels
{
    /// <summary>How many decoding steps may be queued before the host reads their tokens.</summary>
    int Lookahead { get; }

    /// <summary>
    /// Whether the kernels are fit for a GPU. Work then comes in few, large operations, and buffers are given back
    /// between sampling and updating, since a GPU's memory is taken whether it is touched or not.
    /// </summary>
    bool SuitsGpu { get; }

    /// <summary>
    /// The floats of a SIMD register, which is how many rows a decoding step multiplies at once; 0 if unknown.
    /// </summary>
    int Lanes { get; }

    /// <summary>output [rows, out] = input [rows, in] · weightᵀ.</summary>
    void Project(Tensor input, Tensor weight, Tensor output);

    /// <summary>
    /// target = scale · a · b, or += with <paramref name="add"/>. Each may be some of a tensor's columns, and the
    /// factors may be transposed.
    /// </summary>
    void Multiply(Tensor a, Tensor b, Tensor target, bool add = false, float scale = 1);

    /// <summary>
    /// target = a · b, where a few entries hold nearly all of each row of a. The others may be left out, as long as
    /// that changes less than their rounding could.
    /// </summary>
    void MultiplyPeaked(Tensor a, Tensor b, Tensor target);

    /// <summary>Adds what LoRA adapters make of an input to the output.</summary>
    void Adapt(Tensor input, Adapter adapter, Tensor output);

    /// <summary>Adds to the input's gradient, and to the two fp32 gradients of the adapters.</summary>
    void AdaptBackward(Tensor input, Adapter adapter, Tensor dOutput, Tensor dInput, Tensor dDown, Tensor dUp);

    /// <summary>sum (fp32) = a (fp32) + b. The sum may be <paramref name="a"/>.</summary>
    void Add(Tensor a, Tensor b, Tensor sum);

    /// <summary>RMSNorm of each row of an fp32 input, scaled by an fp32 weight plus an offset.</summary>
    void Normalize(Tensor input, Tensor weight, float epsilon, Tensor output, float offset = 0);

    /// <summary>Adds to the two fp32 gradients.</summary>
    void NormalizeBackward(
        Tensor input, Tensor weight, float epsilon, Tensor dOutput, Tensor dInput, Tensor? dWeight, float offset = 0);

    /// <summary>output [rows, n] = activation(gate) · up, where the input is gate and up side by side.</summary>
    void Gate(Tensor input, Tensor output, Activation activation = Activation.Silu);

    void GateBackward(Tensor input, Tensor dOutput, Tensor dInput, Activation activation = Activation.Silu);

    /// <summary>
    /// Norms (if the model does) and rotates the queries and keys of [rows, queries + keys + values]. The output may
    /// be the input.
    /// </summary>
    void Rotate(Tensor input, Rotation rotation, Tensor output);

    /// <summary>Turns the output's gradient into the input's, in place, and adds to the fp32 norms'.</summary>
    void RotateBackward(Tensor input, Rotation rotation, Tensor gradient, Tensor? dNorms);

    /// <summary>Causal attention within packed segments. The output is [rows, queries].</summary>
    void Attend(Tensor heads, HeadShape shape, IReadOnlyList<Segment> segments, Tensor output);

    void AttendBackward(
        Tensor heads, HeadShape shape, IReadOnlyList<Segment> segments, Tensor dOutput, Tensor dHeads);

    /// <summary>Copies the rows' keys and values to their slots of the cache.</summary>
    void Remember(Tensor heads, HeadShape shape, CacheLayer cache, CacheSlots slots);

    /// <summary>Attention of one new token a row to that row's pages of the cache.</summary>
    void AttendCached(Tensor heads, HeadShape shape, CacheLayer cache, PageTable pages, Tensor output);

    /// <summary>Convolves [rows, channels].</summary>
    void Convolve(Tensor input, Convolution convolution, Recurrence past, Tensor output);

    /// <summary>Turns the output's gradient into the input's, in place, and adds to the two fp32 gradients.</summary>
    void ConvolveBackward(
        Tensor input, Convolution convolution, Recurrence past, Tensor gradient, Tensor? dWeight, Tensor? dBias);

    /// <summary>
    /// The gated delta rule, on queries and keys that it normalises: S ← gS, S ← S + β(v − Sk)kᵀ, output = Sq. The
    /// gates are [rows, each value head's β and then each one's ln g]. They and the output are fp32.
    /// </summary>
    void Delta(Tensor heads, Tensor gates, DeltaShape shape, Recurrence past, Tensor output);

    /// <summary>Sets the gradients of the heads and the gates. It keeps a state for each chunk of tokens.</summary>
    void DeltaBackward(
        Tensor heads, Tensor gates, DeltaShape shape, Recurrence past, Tensor dOutput, Tensor dHeads, Tensor dGates);

    /// <summary>The statistics of one given token in each row of logits. See <see cref="DrawRule.Draws"/>.</summary>
    TokenScore[] Score(Tensor logits, float temperature, int candidates, int[] tokens, int draws = 0);

    /// <summary>
    /// Draws a token for each uniform number in [0, 1). <paramref name="rows"/> names each one's row of logits;
    /// without it, each has its own.
    /// </summary>
    Drawn Draw(Tensor logits, DrawRule rule, Upload.Staged uniforms, int[]? rows = null);

    /// <summary>Draws tokens without replacement, and waits for them.</summary>
    Branch[] DrawBranches(Tensor logits, DrawRule rule, IReadOnlyList<BranchDraw> draws);

    /// <summary>Replaces each row of logits by the loss's gradient with respect to it.</summary>
    void Differentiate(Tensor logits, float temperature, TokenScore[] scores, TokenUpdate[] updates);

    /// <summary>The sum of the squares of every element of some fp32 tensors.</summary>
    double SumOfSquares(IEnumerable<Tensor> tensors);

    /// <summary>
    /// One AdamW update of fp32 tensors. Refreshes the compute copy, if any, and clears the gradient.
    /// </summary>
    void Update(Tensor weight, Tensor gradient, Tensor mean, Tensor variance, Tensor? copy, AdamStep step);
}
