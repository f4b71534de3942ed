using Casp.Backend;

namespace Casp.Models;

/// <summary>The shape of a decoder, from <c>config.json</c> as transformers 4 or 5 writes it.</summary>
internal sealed record ModelConfig
{
    private static readonly Dictionary<string, string> Families = new()
    {
        ["llama"] = "LlamaForCausalLM",
        ["qwen2"] = "Qwen2ForCausalLM",
        ["qwen3"] = "Qwen3ForCausalLM",
    };

    /// <summary>Each of these changes what the model computes, unless it is off.</summary>
    private static readonly string[] UnsupportedKeys =
    [
        "quantization_config", "auto_map", "attention_dropout", "rope_interleaved", "use_mrope",
        "dual_chunk_attention_config", "attn_logit_softcapping", "final_logit_softcapping", "num_experts",
        "num_local_experts", "add_cross_attention", "is_encoder_decoder", "pruned_heads", "clip_qkv",
    ];

    public required string Family { get; init; }

    public required int Vocabulary { get; init; }

    public required int Width { get; init; }

    public required int Inner { get; init; }

    public required int Layers { get; init; }

    public required HeadShape Heads { get; init; }

    /// <summary>The most tokens that prompt and response may have together.</summary>
    public required int Context { get; init; }

    public required float Epsilon { get; init; }

    public required bool Tied { get; init; }

    public required bool QkvBias { get; init; }

    public required bool OutputBias { get; init; }

    public required bool MlpBias { get; init; }

    /// <summary>RoPE's angle per position, for each pair of a head's dimensions.</summary>
    public required float[] Frequencies { get; init; }

    public bool HeadNorms => Family == "qwen3";

    public static ModelConfig Read(JsonFile json)
    {
        string family = json.Text("model_type") ?? throw new InputException($"{json.Path}: model_type is missing.");
        if (!Families.TryGetValue(family, out string? architecture))
        {
            string name = json.Items("architectures").Select(item => $"This is a {item}. ").FirstOrDefault("");
            throw json.Unsupported("model_type", $"{name}It runs {string.Join(", ", Families.Keys)}.");
        }

        if (json.Items("architectures").Any(name => name.ToString() != architecture))
        {
            throw json.Unsupported("architectures", $"It runs {architecture}.");
        }

        RefuseUnsupported(json, family);
        bool attentionBias = family != "qwen2" && json.Flag("attention_bias") == true;
        HeadShape heads = ReadHeads(json, family);
        return new ModelConfig
        {
            Family = family,
            Vocabulary = json.Count("vocab_size"),
            Width = json.Count("hidden_size"),
            Inner = json.Count("intermediate_size"),
            Layers = json.Count("num_hidden_layers"),
            Heads = heads,
            Context = json.Count("max_position_embeddings", family == "llama" ? 2048 : 32768),
            Epsilon = (float)json.Number("rms_norm_eps", 1e-6),
            Tied = json.Flag("tie_word_embeddings") ?? false,
            QkvBias = family == "qwen2" || attentionBias,
            OutputBias = attentionBias,
            MlpBias = family == "llama" && json.Flag("mlp_bias") == true,
            Frequencies = Rope.Frequencies(json, heads.Size),
        };
    }

    private static HeadShape ReadHeads(JsonFile json, string family)
    {
        int queries = json.Count("num_attention_heads");
        int size = json.Count("head_dim", family == "qwen3" ? 128 : json.Count("hidden_size") / queries);
        int keyValues = json.Count("num_key_value_heads", queries);
        if (queries % keyValues != 0)
        {
            throw json.Wrong("num_key_value_heads", $"a divisor of {queries}");
        }

        return size is >= 2 and <= 4096 && size % 2 == 0
            ? new HeadShape(queries, keyValues, size)
            : throw new InputException($"{json.Path}: head_dim is {size}; it must be even, from 2 to 4096.");
    }

    private static void RefuseUnsupported(JsonFile json, string family)
    {
        if (UnsupportedKeys.FirstOrDefault(json.IsOn) is string key)
        {
            throw json.Unsupported(key, key == "quantization_config"
                ? "Use the model's unquantised weights."
                : "If the model works without it, remove the key.");
        }

        if (json.Text("hidden_act") is not (null or "silu" or "swish"))
        {
            throw json.Unsupported("hidden_act", "It runs silu.");
        }

        if (json.Flag("is_causal") == false)
        {
            throw json.Unsupported("is_causal");
        }

        IEnumerable<string> layerTypes = json.Items("layer_types").Select(type => type.ToString());
        if (layerTypes.FirstOrDefault(type => type != "full_attention") is string layer)
        {
            throw new InputException($"{json.Path}: Casp does not implement {layer}, which layer_types asks for.");
        }

        // Qwen's configs carry a window that is switched off, and a window applies from max_window_layers up.
        bool windowed = family == "llama"
            ? json.IsOn("sliding_window")
            : json.IsOn("use_sliding_window") && json["layer_types"] is null
                && (json.IsOn("sliding_window") || !json.Root.TryGetProperty("sliding_window", out _))
                && json.Number("max_window_layers", 28) < json.Count("num_hidden_layers");
        if (windowed)
        {
            throw json.Unsupported(family == "llama" ? "sliding_window" : "use_sliding_window");
        }
    }
}
