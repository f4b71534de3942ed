using Casp.Backend;
using Casp.Models;
using static TorchSharp.torch;

namespace Casp.Export;

/// <summary>
/// A model as llama.cpp expects it: its keys for the shape, and its names and forms of the tensors. It starts as
/// Llama's, and a family's piece in <c>Architectures</c> says what differs.
/// </summary>
internal sealed class GgufLayout
{
    private readonly MergedModel _model;
    private readonly OrderedDictionary<string, object> _keys = [];
    private readonly List<(string Ending, Func<Tensor, Tensor> Change)> _changes = [];
    private readonly List<NamedTensor> _extra = [];

    public GgufLayout(MergedModel model, Action<Notice> log)
    {
        (_model, Log, Architecture) = (model, log, model.Config.Family.Name);
        Set("vocab_size", Config.Vocabulary);
        Set("context_length", Config.Context);
        Set("embedding_length", Config.Width);
        Set("feed_forward_length", Config.Inner);
        Set("block_count", Config.Layers);
        Set("attention.head_count", Config.Heads.Queries);
        Set("attention.head_count_kv", Config.Heads.KeyValues);
        Set("attention.key_length", Config.Heads.Size);
        Set("attention.value_length", Config.Heads.Size);
        Set("attention.layer_norm_rms_epsilon", Config.Epsilon);
    }

    public ModelConfig Config => _model.Config;

    public JsonFile Json => Config.Json;

    public Action<Notice> Log { get; }

    /// <summary>llama.cpp's name for the family.</summary>
    public string Architecture { get; set; }

    /// <summary>Whether llama.cpp needs an output layer even if it is the embedding.</summary>
    public bool RepeatsTiedHead { get; set; }

    /// <summary>llama.cpp's name for each module of the model or of a layer, or for a weight that is in none.</summary>
    public Dictionary<string, string> Names { get; } = new()
    {
        ["embed_tokens"] = "token_embd",
        ["norm"] = "output_norm",
        ["lm_head"] = "output",
        ["input_layernorm"] = "attn_norm",
        ["self_attn.q_proj"] = "attn_q",
        ["self_attn.k_proj"] = "attn_k",
        ["self_attn.v_proj"] = "attn_v",
        ["self_attn.o_proj"] = "attn_output",
        ["self_attn.q_norm"] = "attn_q_norm",
        ["self_attn.k_norm"] = "attn_k_norm",
        ["post_attention_layernorm"] = "ffn_norm",
        ["pre_feedforward_layernorm"] = "ffn_norm",
        ["post_feedforward_layernorm"] = "post_ffw_norm",
        ["mlp.gate_proj"] = "ffn_gate",
        ["mlp.up_proj"] = "ffn_up",
        ["mlp.down_proj"] = "ffn_down",
    };

    /// <summary>Sets one of the architecture's keys, in the type that llama.cpp reads numbers as.</summary>
    public void Set(string key, object value) => _keys[key] = value switch
    {
        int count => (uint)count,
        double number => (float)number,
        _ => value,
    };

    /// <summary>Changes the tensors whose names end so in the checkpoint, after any earlier change.</summary>
    public void Change(string ending, Func<Tensor, Tensor> change) => _changes.Add((ending, change));

    public void Add(string name, float[] values) =>
        _extra.Add(new(name, [values.Length], () => tensor(values, device: CPU)));

    /// <summary>The rows of a layer's weight, or null if the layer has no such module.</summary>
    public int? Rows(int layer, string module) => (int?)_model.Tensors
        .FirstOrDefault(tensor => tensor.Name == $"{Config.Prefix}layers.{layer}.{module}.weight")?.Shape[0];

    public void RefuseIf(bool condition, string what, string? cure = null)
    {
        if (condition)
        {
            cure ??= $"{GgufModel.UseOtherFormat}.";
            throw new InputException($"{Json.Path}: GGUF has no {Config.Family} with {what}. {cure}");
        }
    }

    /// <summary>Refuses each of these keys, if it is on.</summary>
    public void Refuse(params string[] keys) => Array.ForEach(keys, key => RefuseIf(Json.IsOn(key), key));

    /// <summary>llama.cpp has one activation for each architecture.</summary>
    public void Require(Activation activation, string key = "hidden_act") =>
        RefuseIf(Config.Activation(key) != activation, $"{key} = {Json.Text(key)}");

    public void RefuseOwnHeadSize() => RefuseIf(Config.Heads.QueryWidth != Config.Width, "a head_dim of its own");

    /// <summary>For an architecture in which llama.cpp would let every token see all before it.</summary>
    public void RefuseWindow(bool slides) => RefuseIf(
        slides && Config.Window != HeadShape.NoWindow,
        "a sliding_window",
        $"{GgufModel.UseOtherFormat}; or, for texts of at most {Config.Window} tokens, set it to null.");

    /// <summary>llama.cpp aborts on a hybrid model in which one of its two kinds of memory is never read.</summary>
    public void RequireBothTypesOfLayer() => RefuseIf(
        Enumerable.Range(0, Config.Layers).DistinctBy(i => Rows(i, "self_attn.q_proj") is null).Count() < 2,
        "layer_types that are all the same");

    /// <summary>llama.cpp takes the types of layer as a period, whose last layer is the full one.</summary>
    public int Period(string[] types)
    {
        int period = Array.IndexOf(types, ModelConfig.Full) + 1;
        RefuseIf(
            types.Where((type, i) => (type == ModelConfig.Full) != ((i + 1) % period == 0)).Any(),
            "layer_types that do not repeat");
        return period;
    }

    /// <summary>States the window, and its period where that is not the architecture's usual one.</summary>
    public void SetWindow(string[] types, int usual)
    {
        // llama.cpp aborts if it is given a window and has no layer of either type.
        RefuseIf(!types.Contains(ModelConfig.Full), "layer_types that all slide");
        if (!types.Contains(ModelConfig.Sliding))
        {
            return;
        }

        Set("attention.sliding_window", Math.Min(Config.Window, Config.Context));
        if (Period(types) is int period && period != usual)
        {
            Set("attention.sliding_window_pattern", period);
        }
    }

    public void AddTo(GgufFile file, ScalarType type)
    {
        foreach ((string key, object value) in _keys)
        {
            file.Metadata[$"{Architecture}.{key}"] = value;
        }

        file.Tensors.AddRange(_extra.Select(tensor => (tensor, ScalarType.Float32)));
        foreach (NamedTensor tensor in _model.Tensors)
        {
            ScalarType stored = tensor.Shape.Length == 2 ? type : ScalarType.Float32;
            NamedTensor translated = MergedModel.Fitting(Changed(tensor), stored) with { Name = NameOf(tensor.Name) };
            file.Tensors.Add((translated, stored));
            if (RepeatsTiedHead && Config.Tied && translated.Name == "token_embd.weight")
            {
                file.Tensors.Add((translated with { Name = "output.weight" }, stored));
            }
        }
    }

    /// <summary>A convolution's taps lose their middle dimension, which is 1.</summary>
    private NamedTensor Changed(NamedTensor tensor) => new(
        tensor.Name,
        tensor.Shape is [long channels, 1, long taps] ? [channels, taps] : tensor.Shape,
        () => _changes.Where(each => tensor.Name.EndsWith(each.Ending, StringComparison.Ordinal))
            .Aggregate(tensor.Get(), (weight, each) => each.Change(weight).reshape(tensor.Shape)));

    private string NameOf(string name)
    {
        string[] path = (name == Config.Head + ".weight" ? "lm_head.weight" : name[Config.Prefix.Length..]).Split('.');
        (string layer, string[] own) = path[0] == "layers" ? ($"blk.{path[1]}.", path[2..]) : ("", path);
        return layer
            + (Names.GetValueOrDefault(string.Join('.', own)) ?? $"{Names[string.Join('.', own[..^1])]}.{own[^1]}");
    }
}
