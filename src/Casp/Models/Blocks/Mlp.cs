using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models.Blocks;

/// <summary>down(activation(gate(x)) · up(x)).</summary>
/// <param name="gateUp">The gate's projection and the up projection, side by side.</param>
/// <param name="down">The down projection.</param>
/// <param name="activation">The gate's.</param>
internal sealed class Mlp(Projection gateUp, Projection down, Activation activation = Activation.Silu) : Block
{
    private readonly int _inner = gateUp.Width / 2;

    /// <summary>With Llama's names.</summary>
    public Mlp(Modules mlp, int inner, Activation activation = Activation.Silu, bool bias = false)
        : this(
            mlp.Linear(mlp.Width, [("gate_proj", inner), ("up_proj", inner)], bias),
            mlp.Linear(inner, [("down_proj", mlp.Width)], bias),
            activation)
    {
    }

    public override IEnumerable<Parameter> Parameters => gateUp.Parameters.Concat(down.Parameters);

    public override void Forward(Pass pass, Tensor input, Tensor? output)
    {
        (Tensor both, Tensor gated) = Activations(pass);
        gateUp.Forward(pass, input, both);
        pass.Kernels.Gate(both, gated, activation);
        if (output is not null)
        {
            down.Forward(pass, gated, output);
        }
    }

    public override void Backward(Pass pass, Tensor input, Tensor gradient)
    {
        (Tensor both, Tensor gated) = Activations(pass);
        Tensor dGated = pass.Scratch("gated gradient", _inner);
        down.Backward(pass.Engine, gated, gradient, dGated);

        // The gate's gradient overwrites its input, which nothing reads again.
        pass.Kernels.GateBackward(both, dGated, both, activation);
        gateUp.Backward(pass.Engine, input, both, gradient);
    }

    public override TokenBytes Memory(long size) => new(3 * size * _inner, size * _inner);

    private (Tensor, Tensor) Activations(Pass pass) =>
        (pass.Kept("gate and up", 2 * _inner), pass.Kept("gated", _inner));
}
