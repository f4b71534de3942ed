using Casp.Backend;
using Casp.Models.Families;

namespace Casp.Models;

/// <summary>
/// A model's <c>config.json</c>, as transformers 4 or 5 writes it: the keys that all families share. The family reads
/// the rest from <see cref="Json"/>.
/// </summary>
internal sealed record ModelConfig
{
    public const string Full = "full_attention";
    public const string Sliding = "sliding_attention";

    private const int MostLayers = 10_000;

    /// <summary>The ways in which a text model's names can start. A name takes the first that fits.</summary>
    private static readonly string[] Prefixes = [Family.NewerNestedPrefix, Family.OlderNestedPrefix, "model."];

    public required Family Family { get; init; }

    /// <summary>The text model's keys, over the family's defaults.</summary>
    public required JsonFile Json { get; init; }

    /// <summary>Whether the text model lies within one that also sees or hears.</summary>
    public required bool IsNested { get; init; }

    /// <summary>How the names of the text model's tensors start.</summary>
    public required string Prefix { get; init; }

    public required bool Tied { get; init; }

    public required int Vocabulary { get; init; }

    public required int Width { get; init; }

    /// <summary>The width of the MLP, as the config states it.</summary>
    public int Inner => Json.Count("intermediate_size");

    public required int Layers { get; init; }

    /// <summary>The most tokens that prompt and response may have together.</summary>
    public required int Context { get; init; }

    public float Epsilon => (float)Json.Number(Family.EpsilonKey);

    /// <summary>The output layer's module, where it is not tied.</summary>
    public string Head => Prefix == Family.OlderNestedPrefix ? "language_model.lm_head" : "lm_head";

    /// <summary>transformers' class for the whole model, where that is not <c>AutoModelForCausalLM</c>.</summary>
    public string? WholeModelClass => IsNested && !Family.NestsInCausalLm ? "AutoModelForImageTextToText" : null;

    /// <summary>The attention heads, with no window.</summary>
    public HeadShape Heads => HeadsOf(Json);

    /// <summary>The window of a sliding layer.</summary>
    public int Window => Json.Count("sliding_window", Context) is int window && window < Context
        ? window
        : HeadShape.NoWindow;

    public static ModelConfig Read(JsonFile whole)
    {
        JsonFile? inner = whole.Section("text_config");
        Family family = Family.Of(whole, inner);
        JsonFile json = (inner ?? whole).Over(family.Defaults);
        family.RefuseUnsupported(whole, json);
        var config = new ModelConfig
        {
            Family = family,
            Json = json,
            IsNested = inner is not null,
            Prefix = inner is null ? "model." : family.NestedPrefix,
            Tied = json.Flag("tie_embedding") ?? whole.Flag("tie_word_embeddings") ?? json.Flag("tie_word_embeddings")
                ?? false,
            Vocabulary = json.Count("vocab_size"),
            Width = json.Count("hidden_size"),
            Layers = json.Count("num_hidden_layers") is <= MostLayers and int layers
                ? layers
                : throw json.Wrong("num_hidden_layers", $"at most {MostLayers}"),
            Context = json.Count("max_position_embeddings"),
        };

        // Building allocates nothing, and finds what is wrong with the family's own keys.
        config.Build(null);
        return config;
    }

    /// <summary>The same for a checkpoint with these tensors. Versions of transformers nest them differently.</summary>
    public ModelConfig For(IReadOnlyCollection<string> tensors)
    {
        string[] prefixes = [Prefix, .. Prefixes];
        ModelConfig named = this with
        {
            Prefix = prefixes.FirstOrDefault(prefix => tensors.Contains(prefix + "embed_tokens.weight"), Prefix),
        };

        // The outer config may say "tied" only because that is its default.
        bool untied = IsNested && Json.Flag("tie_word_embeddings") != true && tensors.Contains(named.Head + ".weight");
        return named with { Tied = Tied && !untied };
    }

    /// <summary>
    /// A module's place in the model that transformers builds from this config. PEFT names adapters by that, and not by
    /// the names in the file.
    /// </summary>
    public string Loaded(string module) =>
        Prefixes.FirstOrDefault(prefix => module.StartsWith(prefix, StringComparison.Ordinal)) is string stored
            ? (IsNested ? Family.NewerNestedPrefix : "model.") + module[stored.Length..]
            : module;

    /// <summary>Whether a checkpoint's tensor is one that the text model does not use, such as a tower's.</summary>
    public bool Ignores(string tensor) => tensor.EndsWith("rotary_emb.inv_freq", StringComparison.Ordinal)
        || Family.Ignores(this, tensor)
        || (Prefix != "model." && !tensor.StartsWith(Prefix, StringComparison.Ordinal) && tensor != Head + ".weight");

    public Architecture Build(LoraShape? lora) => Family.Build(this, new Modules(this, lora, Prefix));

    /// <summary>The heads, with the size and the key heads that <paramref name="layer"/> states, if it does.</summary>
    public HeadShape HeadsOf(JsonFile layer)
    {
        int queries = Json.Count("num_attention_heads");
        int size = layer.Count("head_dim", Json.Count("head_dim", Width / queries));
        int keyValues = layer.Count("num_key_value_heads", Json.Count("num_key_value_heads", queries));
        return queries % keyValues != 0 ? throw layer.Wrong("num_key_value_heads", $"a divisor of {queries}")
            : size is >= 2 and <= 4096 && size % 2 == 0 ? new HeadShape(queries, keyValues, size)
            : throw new InputException($"{Json.Path}: head_dim is {size}; it must be even, from 2 to 4096.");
    }

    /// <summary>
    /// Each layer's type: <see cref="Full"/> or the family's <paramref name="other"/> one. If the config does not list
    /// them, <paramref name="isFull"/> decides.
    /// </summary>
    public string[] LayerTypes(string other, Func<int, bool> isFull)
    {
        string[] listed = [.. Json.Items("layer_types").Select(type => type.ToString())];
        return listed.FirstOrDefault(type => type != Full && type != other) is string unknown
            ? throw new InputException($"{Json.Path}: Casp does not implement {unknown}, which layer_types asks for.")
            : listed.Length == 0 ? [.. Enumerable.Range(0, Layers).Select(layer => isFull(layer) ? Full : other)]
            : listed.Length >= Layers ? listed[..Layers]
            : throw Json.Wrong("layer_types", $"a list of {Layers}");
    }

    /// <summary>The heads of a layer of this type.</summary>
    public HeadShape HeadsOf(string layerType) => layerType == Sliding ? Heads with { Window = Window } : Heads;

    /// <summary>The activation of the MLP's gate.</summary>
    public Activation Activation(string key = "hidden_act") => Json.Text(key) switch
    {
        null or "silu" or "swish" => Backend.Activation.Silu,
        "gelu_pytorch_tanh" or "gelu_new" => Backend.Activation.Gelu,
        _ => throw Json.Unsupported(key, "It runs silu and gelu_pytorch_tanh."),
    };
}
