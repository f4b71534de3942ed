using System.Text.Json.Nodes;

namespace Casp.Models;

/// <summary>LoRA on every projection of every layer: W + α / rank · up · down. Named as PEFT names it.</summary>
internal sealed record LoraShape(int Rank, double Alpha)
{
    public const string ConfigFile = "adapter_config.json";
    public const string WeightsFile = "adapter_model.safetensors";

    private const string Root = "base_model.model.";

    private static readonly string[] UnsupportedKeys =
    [
        "use_dora", "use_qalora", "use_bdlora", "rank_pattern", "alpha_pattern", "modules_to_save", "lora_bias",
        "fan_in_fan_out", "layer_replication", "target_parameters", "trainable_token_indices",
        "alora_invocation_tokens", "arrow_config",
    ];

    public float Scale => (float)(Alpha / Rank);

    public static string DownName(ModelConfig config, string module) => $"{Root}{config.Loaded(module)}.lora_A.weight";

    public static string UpName(ModelConfig config, string module) => $"{Root}{config.Loaded(module)}.lora_B.weight";

    /// <summary>Our name for an adapter's tensor, however the program that made it nested the text model.</summary>
    public static string OwnName(ModelConfig config, string tensor) =>
        tensor.StartsWith(Root, StringComparison.Ordinal) ? Root + config.Loaded(tensor[Root.Length..]) : tensor;

    public static LoraShape Read(JsonFile json)
    {
        string? unsupported = json.Text("peft_type") != "LORA" ? "peft_type"
            : json.Text("bias") is not (null or "none") ? "bias"
            : UnsupportedKeys.FirstOrDefault(json.IsOn);

        // These starts change the base weights, so the adapter does not fit the published ones.
        if (json["init_lora_weights"]?.ToString().ToLowerInvariant() is string start
            && (start is "olora" or "corda" or "loftq" or "lora_ga"
                || start.StartsWith("pissa", StringComparison.Ordinal)))
        {
            unsupported ??= "init_lora_weights";
        }

        if (unsupported is not null)
        {
            throw json.Unsupported(unsupported, "Merge the adapter with PEFT first.");
        }

        int rank = json.Count("r");
        return new LoraShape(rank, json.Number("lora_alpha", 8) * (json.IsOn("use_rslora") ? Math.Sqrt(rank) : 1));
    }

    /// <summary>PEFT's config for an adapter that has these <paramref name="tensors"/>.</summary>
    public JsonObject ToConfig(ModelConfig model, ModelFolder baseModel, string[] tensors)
    {
        var config = new JsonObject
        {
            ["peft_type"] = "LORA",
            ["task_type"] = "CAUSAL_LM",
            ["base_model_name_or_path"] = baseModel.Hub?.Repository ?? baseModel.Path,
            ["revision"] = baseModel.Hub?.Revision,
            ["r"] = Rank,
            ["lora_alpha"] = Alpha,
            ["lora_dropout"] = 0.0,
            ["bias"] = "none",
            ["inference_mode"] = true,
            ["target_modules"] = TargetModules(tensors),
        };

        // The names are those of the whole model. PEFT builds the class that is named here only if there is no task.
        if (model.WholeModelClass is string whole)
        {
            config["task_type"] = null;
            config["auto_mapping"] =
                new JsonObject { ["base_model_class"] = whole, ["parent_library"] = "transformers" };
        }

        return config;
    }

    /// <summary>A list matches the ends of names, and so the towers' projections too. Text is a pattern.</summary>
    private static JsonNode TargetModules(string[] tensors)
    {
        string[] modules = [.. tensors.Select(name => name.Split('.')[^3]).Distinct()];
        return tensors.Any(name => name.Contains(".language_model.", StringComparison.Ordinal))
            ? JsonValue.Create($@".*language_model.*\.({string.Join('|', modules.Order(StringComparer.Ordinal))})")
            : new JsonArray([.. modules.Select(module => JsonValue.Create(module))]);
    }
}
