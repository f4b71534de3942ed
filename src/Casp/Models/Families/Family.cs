using Casp.Models.Blocks;

namespace Casp.Models.Families;

/// <summary>A model as its blocks: an embedding, layers of residual blocks, and a final norm.</summary>
internal sealed record Architecture(Embedding Embedding, Residual[][] Layers, RmsNorm Norm)
{
    /// <summary>Multiplies the logits.</summary>
    public double LogitScale { get; init; } = 1;

    /// <summary>The logits are then this · tanh(x / this).</summary>
    public double? LogitCap { get; init; }
}

/// <summary>
/// The models of one <c>model_type</c>. A subclass reads their config and names their blocks, as transformers' modeling
/// file for that type does. Subclasses are found by reflection, so a family is one file (docs/families.md).
/// </summary>
/// <param name="name">Its <c>model_type</c>, without any <c>_text</c> at the end.</param>
/// <param name="example">A published model of it, dense and unquantised, for errors to suggest.</param>
internal abstract class Family(string name, string example)
{
    /// <summary>Where the first multimodal checkpoints have their text model.</summary>
    public const string OlderNestedPrefix = "language_model.model.";

    /// <summary>Where later ones have it, and where transformers puts it in any loaded multimodal model.</summary>
    public const string NewerNestedPrefix = "model.language_model.";

    private static readonly string[] ExpertKeys =
        ["num_experts", "num_local_experts", "n_routed_experts", "enable_moe_block"];

    /// <summary>Each of these changes what the model computes, unless it is off.</summary>
    private static readonly string[] UnsupportedKeys =
    [
        "auto_map", "attention_dropout", "resid_pdrop", "embd_pdrop", "rope_interleaved", "use_mrope",
        "dual_chunk_attention_config", "attn_logit_softcapping", "final_logit_softcapping", "add_cross_attention",
        "is_encoder_decoder", "pruned_heads", "clip_qkv", "use_bidirectional_attention", "attention_k_eq_v",
        "per_layer_config",
    ];

    public static IReadOnlyList<Family> All { get; } =
    [
        .. typeof(Family).Assembly.GetTypes().Where(type => type.IsSubclassOf(typeof(Family)))
            .Select(type => (Family)Activator.CreateInstance(type)!).OrderBy(each => each.Name, StringComparer.Ordinal),
    ];

    public string Name => name;

    /// <summary>As JSON, what transformers' config class gives the keys that a file leaves out.</summary>
    public abstract string Defaults { get; }

    public virtual string EpsilonKey => "rms_norm_eps";

    /// <summary>How the text model's tensors are named within a multimodal checkpoint.</summary>
    public virtual string NestedPrefix => NewerNestedPrefix;

    /// <summary>Whether transformers' <c>AutoModelForCausalLM</c> builds a multimodal checkpoint whole.</summary>
    public virtual bool NestsInCausalLm => false;

    /// <summary>Those of <see cref="UnsupportedKeys"/> that this family does implement, or may ignore.</summary>
    protected virtual string[] Handles => [];

    private string Example => example;

    /// <summary>The family of a config, which may nest that of its text model.</summary>
    public static Family Of(JsonFile whole, JsonFile? text)
    {
        string outer = whole.Text("model_type") ?? throw new InputException($"{whole.Path}: model_type is missing.");
        string type = text?.Text("model_type") ?? (outer == "mistral3" ? "mistral" : outer);
        Family? family = All.FirstOrDefault(each => type == each.Name || type == each.Name + "_text");
        JsonFile json = text ?? whole;
        if (ExpertKeys.FirstOrDefault(json.IsOn) is string key)
        {
            string dense = (family ?? All.LastOrDefault(each => type.StartsWith(each.Name, StringComparison.Ordinal))
                ?? new Qwen35()).Example;
            throw json.Unsupported(key, $"This {type} is a mixture of experts. Use a dense model, such as {dense}.");
        }

        // Other multimodal models may change how their text model sees positions or tokens.
        if (family is null || (text is not null && outer != family.Name && outer != "mistral3"))
        {
            string model = whole.Items("architectures").Select(item => $"This is a {item}. ").FirstOrDefault("");
            throw whole.Unsupported("model_type", $"{model}It runs {string.Join(", ", All.Select(e => e.Name))}.");
        }

        return family;
    }

    /// <summary>Names the blocks. It allocates nothing, and refuses what it cannot build.</summary>
    public abstract Architecture Build(ModelConfig config, Modules model);

    /// <summary>Whether the family's checkpoints may hold this tensor though the model never uses it.</summary>
    public virtual bool Ignores(ModelConfig config, string tensor) => false;

    public void RefuseUnsupported(JsonFile whole, JsonFile text)
    {
        foreach (JsonFile json in new[] { whole, text })
        {
            if (json.IsOn("quantization_config"))
            {
                string? method = json.Section("quantization_config")!.Text("quant_method");
                string how = method == "fp8" ? "in FP8" : "quantised";
                throw json.Unsupported(
                    "quantization_config", $"These weights are {how}. Use the unquantised release, such as {example}.");
            }

            if (UnsupportedKeys.Except(Handles).FirstOrDefault(json.IsOn) is string key)
            {
                throw json.Unsupported(key, "If the model works without it, remove the key.");
            }

            if (json.Flag("is_causal") == false)
            {
                throw json.Unsupported("is_causal");
            }
        }

        if (whole.Items("architectures").Any(each => !each.ToString().EndsWith("ForCausalLM", StringComparison.Ordinal)
            && !each.ToString().EndsWith("ForConditionalGeneration", StringComparison.Ordinal)))
        {
            throw whole.Unsupported("architectures", "It runs models that generate text.");
        }
    }

    public override string ToString() => name;

    /// <summary>Llama's layer: a norm before the attention, or what stands for it, and one before the MLP.</summary>
    protected static Residual[] PreNorm(Modules layer, Block attention, Block mlp, double scale = 1) =>
    [
        new(attention) { Before = layer.Norm("input_layernorm"), Scale = scale },
        new(mlp) { Before = layer.Norm("post_attention_layernorm"), Scale = scale },
    ];
}
