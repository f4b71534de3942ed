using System.Text.Json.Nodes;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>
/// Writes a folder that transformers loads: the same tensor names, with config, tokenizer and template.
/// </summary>
internal static class ModelWriter
{
    private static readonly string[] Companions =
    [
        "generation_config.json", "tokenizer.json", "tokenizer_config.json", "special_tokens_map.json",
        "added_tokens.json", "chat_template.jinja", "vocab.json", "merges.txt", "tokenizer.model", "LICENSE",
    ];

    /// <summary>
    /// Saves the fp32 master weights, since bf16 would round small updates away; or only the adapters.
    /// </summary>
    /// <param name="model">The trained model.</param>
    /// <param name="source">Where it was loaded from.</param>
    /// <param name="sourceName">That folder's path or hub id, by which an adapter finds its base.</param>
    /// <param name="folder">An empty folder.</param>
    public static void Save(Decoder model, ModelFolder source, string sourceName, string folder)
    {
        NamedTensor[] tensors = [.. model.Trainable.SelectMany(parameter => parameter.Split())];
        if (model.Lora is null)
        {
            WriteWhole(tensors, ScalarType.Float32, source, folder);
            return;
        }

        SafeTensors.Write(Path.Combine(folder, LoraShape.WeightsFile), tensors);
        WriteJson(Path.Combine(folder, LoraShape.ConfigFile), model.Lora.ToConfig(source.BaseName ?? sourceName));
        CopyCompanions(source, folder);
    }

    public static void WriteWhole(
        IReadOnlyList<NamedTensor> tensors, ScalarType type, ModelFolder source, string folder)
    {
        SafeTensors.Write(Path.Combine(folder, ModelFolder.WeightsFile), tensors, type);
        JsonObject config = JsonObject.Create(JsonFile.Read(source.File("config.json")).Root)!;
        string name = type.ToString().ToLowerInvariant();
        if (config.ContainsKey("dtype"))
        {
            config["dtype"] = name;
        }

        if (config.ContainsKey("torch_dtype") || !config.ContainsKey("dtype"))
        {
            config["torch_dtype"] = name;
        }

        WriteJson(Path.Combine(folder, "config.json"), config);
        CopyCompanions(source, folder);
    }

    public static void WriteJson(string path, JsonObject json) =>
        StoredFormat.WriteText(path, json.ToJsonString(StoredFormat.Indented) + "\n");

    private static void CopyCompanions(ModelFolder source, string folder)
    {
        // By contents, because the source may be read-only or a link into a cache.
        foreach (string name in Companions.Where(name => File.Exists(source.File(name))))
        {
            File.WriteAllBytes(Path.Combine(folder, name), File.ReadAllBytes(source.File(name)));
        }
    }
}
