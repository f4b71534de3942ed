using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>
/// The LoRA adapters of some linear layers on one input. Each adds Scale · input · downᵀ · upᵀ to its columns of the
/// output.
/// </summary>
/// <param name="Down">[layers · rank, the input's columns].</param>
/// <param name="Up">[the output's columns, rank].</param>
/// <param name="Widths">How many of the output's columns each layer has.</param>
/// <param name="Rank">Of each layer's adapter.</param>
/// <param name="Scale">LoRA's α / rank.</param>
internal sealed record Adapter(Tensor Down, Tensor Up, int[] Widths, int Rank, float Scale)
{
    /// <summary><see cref="IKernels.Adapt"/> as one product for each factor.</summary>
    public void ForwardByProducts(IKernels kernels, Tensor input, Tensor output)
    {
        using var scope = NewDisposeScope();
        foreach ((Tensor low, Tensor up, Tensor part) in ByLayer(Reduce(kernels, input)).Zip(Ups(Up), Parts(output)))
        {
            kernels.Multiply(low, up.t(), part, add: true, Scale);
        }
    }

    /// <summary><see cref="IKernels.AdaptBackward"/> in the same way.</summary>
    public void BackwardByProducts(
        IKernels kernels, Tensor input, Tensor dOutput, Tensor dInput, Tensor dDown, Tensor dUp)
    {
        using var scope = NewDisposeScope();
        Tensor low = Reduce(kernels, input).ScaleInPlace(Scale), dLow = empty_like(low);
        (Tensor ofDown, Tensor ofUp) = (empty_like(Down), empty_like(Up));
        Tensor[] lows = ByLayer(low), dLows = ByLayer(dLow), ups = Ups(Up), ofUps = Ups(ofUp);
        foreach ((int i, Tensor dPart) in Parts(dOutput).Index())
        {
            kernels.Multiply(dPart, ups[i], dLows[i], scale: Scale);
            kernels.Multiply(dPart.t(), lows[i], ofUps[i]);
        }

        kernels.Multiply(dLow.t(), input, ofDown);
        kernels.Multiply(dLow, Down, dInput, add: true);
        kernels.Add(dUp, ofUp, dUp);
        kernels.Add(dDown, ofDown, dDown);
    }

    /// <summary>The input in the low rank. It is cheaper to compute again than to keep.</summary>
    private Tensor Reduce(IKernels kernels, Tensor input)
    {
        Tensor low = empty([input.size(0), Down.size(0)], input.dtype, input.device);
        kernels.Project(input, Down, low);
        return low;
    }

    private Tensor[] ByLayer(Tensor low) => low.split(Rank, dim: 1);

    private Tensor[] Ups(Tensor up) => up.split([.. Widths.Select(width => (long)width)]);

    private Tensor[] Parts(Tensor output) => output.split([.. Widths.Select(width => (long)width)], dim: 1);
}
