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

    /// <summary>A weight of one number, which multiplies the whole stream.</summary>
    public Parameter? Scalar { get; init; }

    /// <summary>The weights around the block, without its own.</summary>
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

        bool needsChange = output is not null || After is not null;
        block.Forward(pass, entering, needsChange ? change : null);
        if (After is not null)
        {
            Tensor leaving = pass.Copy(change, pass.KeptFloats("block output", width));
            After.Forward(pass.Kernels, leaving, change);
        }

        if (output is null)
        {
            return;
        }

        if (Scale != 1)
        {
            change.ScaleInPlace(Scale);
        }

        pass.Kernels.Add(input, change, output);
        if (Scalar is not null)
        {
            output.mul_(Scalar.Value);
        }
    }

    /// <summary>Turns the output's fp32 gradient into the input's, in place.</summary>
    public void Backward(Pass pass, Tensor input, Tensor gradient)
    {
        int width = (int)input.size(1);
        if (Scalar is not null)
        {
            gradient.mul_(Scalar.Value);
        }

        Tensor change = pass.Copy(gradient, pass.Scratch("change", width));
        if (Scale != 1)
        {
            change.ScaleInPlace(Scale);
        }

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
