using Casp.Models.Blocks;

namespace Casp.Models;

/// <summary>
/// A place in a checkpoint's tree of names, such as <c>model.layers.3.self_attn.</c>, and the weights that can be made
/// there. Every linear layer that it makes gets a LoRA adapter, if the model has those.
/// </summary>
internal sealed record Modules(ModelConfig Config, LoraShape? Lora, string Prefix)
{
    /// <summary>1 in the families whose norms scale by 1 + weight.</summary>
    public float NormOffset { get; init; }

    /// <summary>That of the residual stream.</summary>
    public int Width => Config.Width;

    public Modules this[string child] => this with { Prefix = $"{Prefix}{child}." };

    public string Name(string child) => Prefix + child;

    /// <summary>Makes each layer from its place and its number.</summary>
    public Residual[][] Layers(Func<Modules, int, Residual[]> layer) =>
        [.. Enumerable.Range(0, Config.Layers).Select(i => layer(this[$"layers.{i}"], i))];

    /// <summary>Linear layers on one input, which are computed as one.</summary>
    public Projection Linear(int inputs, (string Name, int Outputs)[] layers, bool bias = false) =>
        new([.. layers.Select(layer => (Name(layer.Name), layer.Outputs))], inputs, bias, this);

    /// <summary>A linear layer back to the residual stream.</summary>
    public Projection Output(string name, int inputs, bool bias = false) => Linear(inputs, [(name, Width)], bias);

    /// <summary>A norm of the residual stream.</summary>
    public RmsNorm Norm(string name) => Norms((name, Width));

    /// <summary>Norms whose weights are kept side by side.</summary>
    public RmsNorm Norms(params (string Name, int Size)[] norms) =>
        new([.. norms.Select(norm => (Name(norm.Name + ".weight"), norm.Size))], Config.Epsilon, NormOffset);

    /// <summary>Any other weight, which is kept in fp32.</summary>
    public Parameter Floats(string name, int rows, params long[] columns) =>
        new([(Name(name), rows)], columns) { IsFloat = true };
}
