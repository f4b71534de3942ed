using Casp.Models.Blocks;

namespace Casp.Models.Families;

/// <summary>Gemma 3: a norm on both sides of each block, and sliding layers with a RoPE of their own.</summary>
internal sealed class Gemma3() : Family("gemma3", "google/gemma-3-1b-it")
{
    public override string Defaults => """
        {"vocab_size": 262208, "hidden_size": 2304, "intermediate_size": 9216, "num_hidden_layers": 26,
         "num_attention_heads": 8, "num_key_value_heads": 4, "head_dim": 256, "max_position_embeddings": 131072,
         "hidden_activation": "gelu_pytorch_tanh", "rms_norm_eps": 1e-6, "tie_word_embeddings": true,
         "query_pre_attn_scalar": 256, "sliding_window": 4096, "rope_theta": 1e6, "rope_local_base_freq": 1e4}
        """;

    public override string NestedPrefix => OlderNestedPrefix;

    public override bool NestsInCausalLm => true;

    /// <summary>Gemma's layer. <paramref name="scalar"/> multiplies its output.</summary>
    public static Residual[] Sandwich(Modules layer, Block attention, Block mlp, Parameter? scalar = null) =>
    [
        new(attention) { Before = layer.Norm("input_layernorm"), After = layer.Norm("post_attention_layernorm") },
        new(mlp)
        {
            Before = layer.Norm("pre_feedforward_layernorm"),
            After = layer.Norm("post_feedforward_layernorm"),
            Scalar = scalar,
        },
    ];

    public override Architecture Build(ModelConfig config, Modules model)
    {
        JsonFile json = config.Json;
        model = model with { NormOffset = 1 };
        int pattern = json.Count("sliding_window_pattern", json.Count("_sliding_window_pattern", 6));
        string[] types = config.LayerTypes(ModelConfig.Sliding, i => (i + 1) % pattern == 0);
        int size = config.Heads.Size;
        float scale = (float)(1 / Math.Sqrt(json.Positive("query_pre_attn_scalar")));
        Rope full = new RopeConfig(json, ModelConfig.Full).Read(size);
        Rope local = new RopeConfig(json, ModelConfig.Sliding, "rope_local_base_freq", scaled: false).Read(size);
        Residual[][] layers = model.Layers((layer, i) => Sandwich(
            layer,
            new Attention(
                layer["self_attn"],
                config.HeadsOf(types[i]) with { Scale = scale },
                types[i] == ModelConfig.Full ? full : local,
                json.IsOn("attention_bias"))
            {
                Norms = layer["self_attn"].Norms(("q_norm", size), ("k_norm", size)),
            },
            new Mlp(layer["mlp"], config.Inner, config.Activation("hidden_activation"))));
        return new(new Embedding(model, Math.Sqrt(config.Width)), layers, model.Norm("norm"));
    }
}
