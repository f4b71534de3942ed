using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models.Blocks;

/// <summary>LFM2's gated convolution: out(C · conv(B · x)), where one projection gives B, C and x.</summary>
internal sealed class ShortConvolution(Modules conv, int taps, bool bias) : Block
{
    private readonly int _width = conv.Width;
    private readonly Projection _in = conv.Linear(conv.Width, [("in_proj", 3 * conv.Width)], bias);
    private readonly Projection _out = conv.Output("out_proj", conv.Width, bias);
    private readonly Parameter _weight = conv.Floats("conv.weight", conv.Width, 1, taps);
    private readonly Parameter? _bias = bias ? conv.Floats("conv.bias", conv.Width) : null;

    public override IEnumerable<Parameter> Parameters =>
        [.. new[] { _weight, _bias }.OfType<Parameter>(), .. _in.Parameters, .. _out.Parameters];

    protected override int[] StateFloats => [(taps - 1) * _width];

    private Convolution Convolution => new(_weight.Value, _bias?.Value, Silu: false);

    public override void Forward(Pass pass, Tensor input, Tensor? output)
    {
        (Tensor all, Tensor bx, Tensor convolved, Tensor gated) = Activations(pass);
        _in.Forward(pass, input, all);
        (Tensor b, Tensor c, Tensor x) = Thirds(all);
        bx.copy_(b).mul_(x);
        Recur(pass, 0, (rows, past) => pass.Kernels.Convolve(rows(bx), Convolution, past, rows(convolved)));
        gated.copy_(c).mul_(convolved);
        if (output is not null)
        {
            _out.Forward(pass, gated, output);
        }
    }

    public override void Backward(Pass pass, Tensor input, Tensor gradient)
    {
        (Tensor all, Tensor bx, Tensor convolved, Tensor gated) = Activations(pass);
        (Tensor b, Tensor c, Tensor x) = Thirds(all);
        Tensor d = pass.Scratch("convolved gradient", _width);
        _out.Backward(pass.Engine, gated, gradient, d);

        // Each of B, C and x is overwritten by its gradient, once nothing else needs it.
        convolved.mul_(d);
        pass.Kernels.ConvolveBackward(bx, Convolution, Past(pass, 0), d.mul_(c), _weight.Gradient, _bias?.Gradient);
        c.copy_(convolved);
        gated.copy_(d).mul_(b);
        b.copy_(d.mul_(x));
        x.copy_(gated);
        _in.Backward(pass.Engine, input, all, gradient);
    }

    public override TokenBytes Memory(long size) => new(6 * size * _width, size * _width);

    private (Tensor B, Tensor C, Tensor X) Thirds(Tensor all) =>
        (all.narrow(1, 0, _width), all.narrow(1, _width, _width), all.narrow(1, 2 * _width, _width));

    private (Tensor All, Tensor Bx, Tensor Convolved, Tensor Gated) Activations(Pass pass) => (
        pass.Kept("B, C and x", 3 * _width),
        pass.Kept("convolution input", _width),
        pass.Kept("convolved", _width),
        pass.Kept("gated convolution", _width));
}
