using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models.Blocks;

/// <summary>
/// Qwen3.5's linear attention: a short convolution, the gated delta rule, and a norm by head that SiLU(z) gates.
/// </summary>
internal sealed class DeltaRule(Modules modules, DeltaShape shape, int taps) : Block
{
    private readonly Projection _qkv = modules.Linear(modules.Width, [("in_proj_qkv", shape.Width)]);
    private readonly Projection _z = modules.Linear(modules.Width, [("in_proj_z", shape.ValueWidth)]);
    private readonly Projection _ba =
        modules.Linear(modules.Width, [("in_proj_b", shape.ValueHeads), ("in_proj_a", shape.ValueHeads)]);

    private readonly Projection _out = modules.Output("out_proj", shape.ValueWidth);
    private readonly Parameter _taps = modules.Floats("conv1d.weight", shape.Width, 1, taps);
    private readonly Parameter _logRate = modules.Floats("A_log", shape.ValueHeads);
    private readonly Parameter _stepBias = modules.Floats("dt_bias", shape.ValueHeads);
    private readonly RmsNorm _norm = (modules with { NormOffset = 0 }).Norms(("norm", shape.ValueSize));

    public override IEnumerable<Parameter> Parameters =>
    [
        _norm.Weight, _taps, _logRate, _stepBias, .. new[] { _qkv, _z, _ba, _out }.SelectMany(each => each.Parameters),
    ];

    protected override int[] StateFloats => [(taps - 1) * shape.Width, shape.StateFloats];

    private Convolution Convolution => new(_taps.Value, null, Silu: true);

    public override void Forward(Pass pass, Tensor input, Tensor? output)
    {
        using var scope = NewDisposeScope();
        Activations a = Buffers(pass);
        _qkv.Forward(pass, input, a.Projected);
        _ba.Forward(pass, input, a.RawGates);
        Recur(pass, 0, (rows, past) => pass.Kernels.Convolve(rows(a.Projected), Convolution, past, rows(a.Heads)));
        a.Gates.copy_(Gates(a.RawGates, Tape.Off));
        Recur(pass, 1, (rows, past) => pass.Kernels.Delta(rows(a.Heads), rows(a.Gates), shape, past, rows(a.Read)));

        // The last buffer first serves for each half of the gate's input.
        Tensor[] halves = a.GateInput.chunk(2, dim: 1);
        _z.Forward(pass, input, a.Gated);
        halves[0].copy_(a.Gated);
        _norm.Forward(pass.Kernels, ByHead(a.Read), ByHead(a.Gated));
        halves[1].copy_(a.Gated);
        pass.Kernels.Gate(a.GateInput, a.Gated);
        if (output is not null)
        {
            _out.Forward(pass, a.Gated, output);
        }
    }

    public override void Backward(Pass pass, Tensor input, Tensor gradient)
    {
        using var scope = NewDisposeScope();
        Activations a = Buffers(pass);
        Tensor d = pass.Scratch("delta output gradient", shape.ValueWidth);
        Tensor dRead = pass.ScratchFloats("delta read gradient", shape.ValueWidth).zero_();
        Tensor dHeads = pass.Scratch("delta heads gradient", shape.Width);
        Tensor dGates = pass.ScratchFloats("delta gates gradient", 2 * shape.ValueHeads);
        _out.Backward(pass.Engine, a.Gated, gradient, d);
        pass.Kernels.GateBackward(a.GateInput, d, a.GateInput);
        Tensor[] halves = a.GateInput.chunk(2, dim: 1);
        _z.Backward(pass.Engine, input, d.copy_(halves[0]), gradient);
        _norm.Backward(pass.Kernels, ByHead(a.Read), ByHead(d.copy_(halves[1])), ByHead(dRead));

        pass.Kernels.DeltaBackward(a.Heads, a.Gates, shape, Past(pass, 1), dRead, dHeads, dGates);
        pass.Kernels.ConvolveBackward(a.Projected, Convolution, Past(pass, 0), dHeads, _taps.Gradient, null);
        _qkv.Backward(pass.Engine, input, dHeads, gradient, add: true);
        void Project(Tensor dRawGates) => _ba.Backward(pass.Engine, input, dRawGates, gradient, add: true);
        Tape.Backward(tape => Gates(tape.Of(a.RawGates, Project), tape), dGates);
    }

    public override TokenBytes Memory(long size) => new(
        (2 * size * shape.Width) + (((3 * size) + 4) * shape.ValueWidth) + (2 * (size + 4) * shape.ValueHeads),
        (size * shape.Width) + ((size + 4) * shape.ValueWidth));

    /// <summary>β = sigmoid(b) and ln g = −exp(A_log) · softplus(a + dt_bias), side by side.</summary>
    private Tensor Gates(Tensor raw, Tape tape)
    {
        Tensor[] ba = raw.to_type(ScalarType.Float32).chunk(2, dim: 1);
        Tensor step = ba[1].Plus(tape.Of(_stepBias));
        return cat([ba[0].sigmoid(), step.logaddexp(zeros_like(step)).mul(tape.Of(_logRate).exp()).neg()], dim: 1);
    }

    private Tensor ByHead(Tensor values) => values.view(-1, shape.ValueSize);

    private Activations Buffers(Pass pass) => new(
        pass.Kept("delta projection", shape.Width),
        pass.Kept("delta heads", shape.Width),
        pass.Kept("delta raw gates", 2 * shape.ValueHeads),
        pass.KeptFloats("delta gates", 2 * shape.ValueHeads),
        pass.KeptFloats("delta read", shape.ValueWidth),
        pass.Kept("z and delta output", 2 * shape.ValueWidth),
        pass.Kept("delta output", shape.ValueWidth));

    private sealed record Activations(
        Tensor Projected, Tensor Heads, Tensor RawGates, Tensor Gates, Tensor Read, Tensor GateInput, Tensor Gated);
}
