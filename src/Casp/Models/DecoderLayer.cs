using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>What every layer needs in one pass. <paramref name="Cos"/> and <paramref name="Sin"/> are RoPE's.</summary>
internal sealed record Pass(Engine Engine, TokenBatch Batch, Tensor Cos, Tensor Sin, bool Adapters);

/// <summary>
/// Attention and a gated MLP, each after an RMSNorm and added to the fp32 residual stream. The backward pass is
/// written out, not left to autograd, so that buffers are reused and bf16 products add up to fp32 gradients.
/// </summary>
internal sealed class DecoderLayer
{
    private readonly ModelConfig _config;
    private readonly int _index;
    private readonly Parameter _attentionNorm;
    private readonly Parameter _mlpNorm;
    private readonly Parameter? _headNorms;
    private readonly Projection _heads;
    private readonly Projection _mix;
    private readonly Projection _expand;
    private readonly Projection _contract;

    public DecoderLayer(ModelConfig config, int index, LoraShape? lora)
    {
        _config = config;
        _index = index;
        HeadShape shape = config.Heads;
        string layer = $"model.layers.{index}.";
        (string, int) Attention(string name, int rows) => ($"{layer}self_attn.{name}", rows);
        (string, int) Mlp(string name, int rows) => ($"{layer}mlp.{name}", rows);

        _attentionNorm = Parameter.Norm((layer + "input_layernorm.weight", config.Width));
        _mlpNorm = Parameter.Norm((layer + "post_attention_layernorm.weight", config.Width));
        _headNorms = config.HeadNorms
            ? Parameter.Norm(Attention("q_norm.weight", shape.Size), Attention("k_norm.weight", shape.Size))
            : null;
        (string, int)[] heads =
        [
            Attention("q_proj", shape.QueryWidth),
            Attention("k_proj", shape.KeyWidth),
            Attention("v_proj", shape.KeyWidth),
        ];
        (string, int)[] gated = [Mlp("gate_proj", config.Inner), Mlp("up_proj", config.Inner)];
        _heads = new(heads, config.Width, config.QkvBias, lora);
        _mix = new([Attention("o_proj", config.Width)], shape.QueryWidth, config.OutputBias, lora);
        _expand = new(gated, config.Width, config.MlpBias, lora);
        _contract = new([Mlp("down_proj", config.Width)], config.Inner, config.MlpBias, lora);
    }

    public IEnumerable<Parameter> Parameters => new[] { _attentionNorm, _mlpNorm, _headNorms }
        .OfType<Parameter>()
        .Concat(new[] { _heads, _mix, _expand, _contract }.SelectMany(projection => projection.Parameters));

    /// <summary>
    /// Maps the residual stream [rows, width] to <paramref name="output"/>, which may be the input, and leaves the
    /// activations in the buffers of <paramref name="slot"/>. With no output, it stops once those are complete.
    /// </summary>
    public void Forward(Pass pass, Tensor input, Tensor? output, int slot)
    {
        (Engine engine, TokenBatch batch) = (pass.Engine, pass.Batch);
        IKernels kernels = engine.Kernels;
        Activations a = Buffers(pass, slot);
        Tensor change = engine.Buffer("change", batch.Ids.Count, _config.Width);

        kernels.Normalize(input, _attentionNorm.Value, _config.Epsilon, a.AttentionInput);
        _heads.Forward(engine, a.AttentionInput, a.RawHeads, pass.Adapters);
        kernels.Rotate(a.RawHeads, Rotation(pass), a.Heads);
        if (batch.Cache is var (layers, slots))
        {
            kernels.Remember(a.Heads, _config.Heads, layers[_index], slots);
        }

        if (batch.Pages is null)
        {
            kernels.Attend(a.Heads, _config.Heads, batch.Segments, a.Attended);
        }
        else
        {
            kernels.AttendCached(a.Heads, _config.Heads, batch.Cache!.Value.Layers[_index], batch.Pages, a.Attended);
        }

        _mix.Forward(engine, a.Attended, change, pass.Adapters);
        kernels.Add(input, change, a.Middle);

        kernels.Normalize(a.Middle, _mlpNorm.Value, _config.Epsilon, a.MlpInput);
        _expand.Forward(engine, a.MlpInput, a.Expanded, pass.Adapters);
        kernels.Gate(a.Expanded, a.Gated);
        if (output is not null)
        {
            _contract.Forward(engine, a.Gated, change, pass.Adapters);
            kernels.Add(a.Middle, change, output);
        }
    }

    /// <summary>Turns the output's fp32 gradient into the input's, in place.</summary>
    public void Backward(Pass pass, Tensor input, Tensor gradient, int slot)
    {
        Engine engine = pass.Engine;
        IKernels kernels = engine.Kernels;
        Activations a = Buffers(pass, slot);
        int rows = pass.Batch.Ids.Count;
        Tensor change = engine.Buffer("change", rows, _config.Width);
        Tensor dGated = engine.Buffer("gated gradient", rows, _config.Inner);
        Tensor dAttended = engine.Buffer("attended gradient", rows, _config.Heads.QueryWidth);
        Tensor dHeads = engine.Buffer("heads gradient", rows, _config.Heads.Width);

        // The gate's gradient overwrites its input, which nothing reads again.
        _contract.Backward(engine, a.Gated, change.copy_(gradient), dGated);
        kernels.GateBackward(a.Expanded, dGated, a.Expanded);
        _expand.Backward(engine, a.MlpInput, a.Expanded, change);
        kernels.NormalizeBackward(a.Middle, _mlpNorm.Value, _config.Epsilon, change, gradient, _mlpNorm.Gradient);

        _mix.Backward(engine, a.Attended, change.copy_(gradient), dAttended);
        kernels.AttendBackward(a.Heads, _config.Heads, pass.Batch.Segments, dAttended, dHeads);
        kernels.RotateBackward(a.RawHeads, Rotation(pass), dHeads, _headNorms?.Gradient);
        _heads.Backward(engine, a.AttentionInput, dHeads, change);
        kernels.NormalizeBackward(
            input, _attentionNorm.Value, _config.Epsilon, change, gradient, _attentionNorm.Gradient);
    }

    private Rotation Rotation(Pass pass) => new(_config.Heads, pass.Cos, pass.Sin, _headNorms?.Value, _config.Epsilon);

    private Activations Buffers(Pass pass, int slot)
    {
        int rows = pass.Batch.Ids.Count;
        Tensor Buffer(string name, int columns) => pass.Engine.Buffer(name, rows, columns, slot);

        // A rotation alone is undone without its input, so it works in place.
        Tensor heads = Buffer("heads", _config.Heads.Width);
        return new Activations(
            Buffer("attention input", _config.Width),
            _headNorms is null ? heads : Buffer("raw heads", _config.Heads.Width),
            heads,
            Buffer("attended", _config.Heads.QueryWidth),
            pass.Engine.FloatBuffer("middle", rows, _config.Width, slot),
            Buffer("mlp input", _config.Width),
            Buffer("expanded", 2 * _config.Inner),
            Buffer("gated", _config.Inner));
    }

    private sealed record Activations(
        Tensor AttentionInput,
        Tensor RawHeads,
        Tensor Heads,
        Tensor Attended,
        Tensor Middle,
        Tensor MlpInput,
        Tensor Expanded,
        Tensor Gated);
}
