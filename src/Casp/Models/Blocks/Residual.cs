using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models.Blocks;

/// <summary>
/// A block's place on the fp32 residual stream h: h ← (h + Scale · After(block(Before(h)))) · Scalar. Whatever is not
/// given is left out.
/// </summary>
internal sealed class Residual(Block block)
{
    public Block Block => block;

    public RmsNorm? Before { get; init; }

    public RmsNorm? After { get; init; }

    public double Scale { get; init; } = 1;

    /// <summary>One stored number.</summary>
    public Parameter? Scalar { get; init; }

    /// <summary>Those around the block.</summary>
    public IEnumerable<Parameter> Parameters => new[] { Before?.Weight, After?.Weight, Scalar }.OfType<Parameter>();

    /// <summary>The bytes for each token that it and its block keep, without the stream.</summary>
    public long KeptBytes(long size, int width) => block.Memory(size).Kept + (width * (size + (After is null ? 0 : 4)));

    /// <summary>
    /// The output may be the input. With no output, it stops once it has what the backward pass needs.
    /// </summary>
    public void Forward(Pass pass, Tensor input, Tensor? output)
    {
        int width = (int)input.size(1);
        Tensor entering = pass.Kept("block input", width);
        Tensor change = pass.Scratch("change", width);
        if (Before is null)
        {
            pass.Copy(input, entering);
        }
        else
        {
            Before.Forward(pass.Kernels, input, entering);
        }

        block.Forward(pass, entering, output is null && After is null ? null : change);
        After?.Forward(pass.Kernels, pass.Copy(change, pass.KeptFloats("block output", width)), change);
        if (output is not null)
        {
            pass.Kernels.Add(input, Scale == 1 ? change : change.ScaleInPlace(Scale), output);
            _ = Scalar is null ? null : output.mul_(Scalar.Value);
        }
    }

    /// <summary>Turns the output's fp32 gradient into the input's, in place.</summary>
    public void Backward(Pass pass, Tensor input, Tensor gradient)
    {
        int width = (int)input.size(1);
        Tensor change =
            pass.Copy(Scalar is null ? gradient : gradient.mul_(Scalar.Value), pass.Scratch("change", width));
        change = Scale == 1 ? change : change.ScaleInPlace(Scale);
        if (After is not null)
        {
            Tensor dOutput = pass.ScratchFloats("block output gradient", width).zero_();
            After.Backward(pass.Kernels, pass.KeptFloats("block output", width), change, dOutput);
            pass.Copy(dOutput, change);
        }

        block.Backward(pass, pass.Kept("block input", width), change);
        if (Before is null)
        {
            pass.Kernels.Add(gradient, change, gradient);
        }
        else
        {
            Before.Backward(pass.Kernels, input, change, gradient);
        }
    }
}
