using System.Globalization;
using System.Text.RegularExpressions;
using Casp.Backend;
using Casp.Models.Blocks;

namespace Casp.Models.Families;

/// <summary>
/// Gemma 4: as Gemma 3, with an input for each layer, wider heads in the full layers, and last layers that use the keys
/// and values of earlier ones.
/// </summary>
internal sealed partial class Gemma4() : Family("gemma4", "google/gemma-4-E2B-it")
{
    public override string Defaults => """
        {"vocab_size": 262144, "hidden_size": 2304, "intermediate_size": 9216, "num_hidden_layers": 30,
         "num_attention_heads": 8, "num_key_value_heads": 4, "head_dim": 256, "global_head_dim": 512,
         "max_position_embeddings": 131072, "hidden_activation": "gelu_pytorch_tanh", "rms_norm_eps": 1e-6,
         "tie_word_embeddings": true, "sliding_window": 512, "hidden_size_per_layer_input": 256,
         "vocab_size_per_layer_input": 262144, "rope_parameters": {"sliding_attention": {"rope_theta": 1e4},
         "full_attention": {"rope_type": "proportional", "partial_rotary_factor": 0.25, "rope_theta": 1e6}}}
        """;

    public override bool NestsInCausalLm => true;

    protected override string[] Handles =>
        ["final_logit_softcapping", "use_bidirectional_attention", "per_layer_config"];

    public override Architecture Build(ModelConfig config, Modules model)
    {
        JsonFile json = config.Json;
        string[] types = config.LayerTypes(ModelConfig.Sliding, i => (i + 1) % 6 == 0);
        types[^1] = ModelConfig.Full;
        Activation activation = config.Activation("hidden_activation");
        PerLayerEmbedding? inputs = Inputs(config, model);
        bool bias = json.IsOn("attention_bias");
        Dictionary<(string, int), Rope> ropes = [];
        Dictionary<(string, HeadShape), Attention> latest = [];
        Residual[][] layers = model.Layers((layer, i) =>
        {
            Modules own = layer["self_attn"];
            HeadShape heads = Heads(config, types[i], i);
            ropes.TryAdd((types[i], heads.Size), new RopeConfig(json, types[i]).Read(heads.Size));
            Rope rope = ropes[(types[i], heads.Size)];
            bool shares = i >= FirstSharing(config);
            Attention attention = shares
                ? new(
                    heads,
                    own.Linear(config.Width, [("q_proj", heads.QueryWidth)], bias),
                    own.Output("o_proj", heads.QueryWidth, bias),
                    rope)
                {
                    Norms = own.Norms(("q_norm", heads.Size)),
                    Source = latest.GetValueOrDefault((types[i], heads))
                        ?? throw json.Wrong("num_kv_shared_layers", "small enough to leave a layer of each type"),
                }
                : latest[(types[i], heads)] = new(own, heads, rope, bias)
                {
                    Norms = own.Norms(("q_norm", heads.Size), ("k_norm", heads.Size)),
                    NormsValues = true,
                };
            int inner = (shares && json.IsOn("use_double_wide_mlp") ? 2 : 1) * config.Inner;
            var mlp = new Mlp(layer["mlp"], inner, activation);
            Parameter scalar =
                new([(layer.Name("layer_scalar"), 1)]) { IsFloat = true, IsConstant = true, Neutral = 1 };
            return inputs is null ? Gemma3.Sandwich(layer, attention, mlp, scalar) :
            [
                .. Gemma3.Sandwich(layer, attention, mlp),
                new(inputs.ForLayer(layer, i, activation))
                {
                    After = layer.Norm("post_per_layer_input_norm"),
                    Scalar = scalar,
                },
            ];
        });
        return new(inputs ?? new Embedding(model, Math.Sqrt(config.Width)), layers, model.Norm("norm"))
        {
            LogitCap = json.IsOn("final_logit_softcapping") ? json.Number("final_logit_softcapping") : null,
        };
    }

    /// <summary>Checkpoints hold keys' and values' weights also for the layers that use another's.</summary>
    public override bool Ignores(ModelConfig config, string tensor) =>
        KeyOrValue().Match(tensor) is { Success: true } match
        && int.Parse(match.Groups[1].ValueSpan, CultureInfo.InvariantCulture) >= FirstSharing(config);

    private static int FirstSharing(ModelConfig config) =>
        config.Layers - (int)config.Json.Number("num_kv_shared_layers", 0);

    private static PerLayerEmbedding? Inputs(ModelConfig config, Modules model)
    {
        JsonFile json = config.Json;

        // "vision" concerns only an image's tokens.
        return json.IsOn("use_bidirectional_attention") && $"{json["use_bidirectional_attention"]}" != "vision"
                ? throw json.Unsupported("use_bidirectional_attention")
            : !json.IsOn("hidden_size_per_layer_input") ? null
            : json.Count("vocab_size_per_layer_input") != config.Vocabulary
                ? throw json.Unsupported("vocab_size_per_layer_input", "It must equal vocab_size.")
            : new PerLayerEmbedding(model, json.Count("hidden_size_per_layer_input"));
    }

    /// <summary>Later versions of transformers write the full layers' head size into <c>per_layer_config</c>.</summary>
    private static HeadShape Heads(ModelConfig config, string type, int index)
    {
        JsonFile json = config.Json;
        HeadShape heads = config.Heads;
        if (json.Section("per_layer_config") is JsonFile all)
        {
            JsonFile? own = all.Root.EnumerateObject().Where(key => int.TryParse(key.Name, out int i) && i == index)
                .Select(key => all.Section(key.Name)).FirstOrDefault();
            heads = own is null ? heads
                : own.Root.EnumerateObject().All(key => key.Name is "head_dim" or "num_key_value_heads")
                    ? config.HeadsOf(own)
                : throw json.Unsupported("per_layer_config");
        }
        else if (type == ModelConfig.Full && json.Count("global_head_dim", heads.Size) is int size)
        {
            heads = size % 2 == 0 ? heads with { Size = size } : throw json.Wrong("global_head_dim", "even");
        }

        return heads with { Scale = 1, Window = config.HeadsOf(type).Window };
    }

    [GeneratedRegex(@"\.layers\.([0-9]{1,5})\.self_attn\.(k_proj|v_proj|k_norm)\.")]
    private static partial Regex KeyOrValue();
}
