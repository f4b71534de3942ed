using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Hub;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>
/// Writes a folder that transformers loads: the same tensor names, with config, tokenizer and template.
/// </summary>
internal static class ModelWriter
{
    private const string Config = "config.json";

    private static readonly string[] TemplateHolders =
        ["tokenizer_config.json", "chat_template.json", "processor_config.json"];

    /// <summary>
    /// A model's small files, by contents, as they may be read-only links into a cache. An export's templates lose the
    /// prompt that was written around them, since what is saved next may have another.
    /// </summary>
    public static Dictionary<string, byte[]> ReadDescriptions(ModelFolder source)
    {
        Dictionary<string, byte[]> files = HubModel.SmallFiles
            .Where(name => name != LoraShape.ConfigFile && File.Exists(source.File(name)))
            .ToDictionary(name => name, name => File.ReadAllBytes(source.File(name)));
        ChangeTemplates(files, TrainedPrompt.Unwrap);
        return files;
    }

    /// <summary>Also in each JSON file that has one, since older programs look nowhere else.</summary>
    public static void ReplaceTemplate(Dictionary<string, byte[]> files, string template)
    {
        files[ModelFolder.TemplateFile] = Encoding.UTF8.GetBytes(template);
        ChangeHeld(files, _ => template);
    }

    /// <summary>Changes each chat template wherever it is stored. Null removes one.</summary>
    public static void ChangeTemplates(Dictionary<string, byte[]> files, Func<string, string?> change)
    {
        if (files.TryGetValue(ModelFolder.TemplateFile, out byte[]? file) && Text(file) is var source
            && change(source) is var changed && changed != source)
        {
            files.Remove(ModelFolder.TemplateFile);
            if (changed is not null)
            {
                files[ModelFolder.TemplateFile] = Encoding.UTF8.GetBytes(changed);
            }
        }

        JsonNode? Changed(JsonNode? held) => held switch
        {
            JsonArray list => new JsonArray([.. list.Select(Changed)]),
            JsonObject named => new JsonObject(named.Select(entry => KeyValuePair.Create(
                entry.Key, entry.Key == "template" ? Changed(entry.Value) : entry.Value?.DeepClone()))),
            JsonValue value when value.TryGetValue(out string? text) && text.Length > 0 => change(text),
            _ => held?.DeepClone(),
        };
        ChangeHeld(files, Changed);
    }

    public static void WriteDescriptions(IEnumerable<KeyValuePair<string, byte[]>> files, string folder)
    {
        foreach ((string name, byte[] contents) in files)
        {
            File.WriteAllBytes(Path.Combine(folder, name), contents);
        }
    }

    /// <summary>Saves only the adapters of a LoRA model.</summary>
    /// <param name="model">The trained model.</param>
    /// <param name="source">The small files of the model that it started from.</param>
    /// <param name="baseModel">What the adapter names as its base.</param>
    /// <param name="folder">An empty folder.</param>
    /// <param name="tensors">The adapters' values, if not the master weights.</param>
    public static void WriteAdapter(
        Decoder model,
        Dictionary<string, byte[]> source,
        ModelFolder baseModel,
        string folder,
        NamedTensor[]? tensors = null)
    {
        tensors ??= [.. model.Trainable.SelectMany(parameter => parameter.Split())];
        SafeTensors.Write(Path.Combine(folder, LoraShape.WeightsFile), tensors);
        JsonObject config = model.Lora!.ToConfig(model.Config, baseModel, [.. tensors.Select(tensor => tensor.Name)]);
        WriteJson(Path.Combine(folder, LoraShape.ConfigFile), config);
        WriteDescriptions(source.Where(file => file.Key != Config), folder);
    }

    /// <summary>Saves the text model in <paramref name="type"/>, and the unused tensors in their own.</summary>
    public static void WriteWhole(
        IReadOnlyList<NamedTensor> tensors,
        ScalarType type,
        UnusedTensors? unused,
        Dictionary<string, byte[]> source,
        string folder)
    {
        SafeTensors.Write(
            Path.Combine(folder, ModelFolder.WeightsFile), unused?.WithTiedHead(tensors) ?? tensors, type, unused);
        JsonObject config = JsonObject.Create(JsonElement.Parse(Text(source[Config])))!;
        string name = type.ToString().ToLowerInvariant();
        if (!config.ContainsKey("dtype"))
        {
            config["torch_dtype"] = name;
        }

        // A tower's section keeps its type, as its tensors do.
        foreach (JsonObject section in new[] { config, config["text_config"] }.OfType<JsonObject>())
        {
            foreach (string key in ((string[])["dtype", "torch_dtype"]).Where(section.ContainsKey))
            {
                section[key] = name;
            }
        }

        WriteDescriptions(source, folder);
        WriteJson(Path.Combine(folder, Config), config);
    }

    public static void WriteJson(string path, JsonObject json) =>
        StoredFormat.WriteText(path, json.ToJsonString(StoredFormat.Indented) + "\n");

    /// <summary>Changes the <c>chat_template</c> of each JSON file. An unchanged file keeps its bytes.</summary>
    private static void ChangeHeld(Dictionary<string, byte[]> files, Func<JsonNode?, JsonNode?> change)
    {
        const string Key = "chat_template";
        foreach (string name in TemplateHolders.Where(name =>
            files.ContainsKey(name) && Text(files[name]).Contains(Key, StringComparison.Ordinal)))
        {
            var config = new JsonObject();
            foreach (JsonProperty key in JsonElement.Parse(Text(files[name])).EnumerateObject())
            {
                config[key.Name] = JsonNode.Parse(key.Value.GetRawText());
            }

            if (config.ContainsKey(Key) && change(config[Key]) is var changed
                && !JsonNode.DeepEquals(changed, config[Key]))
            {
                config[Key] = changed;
                files[name] = Encoding.UTF8.GetBytes(config.ToJsonString(StoredFormat.Indented) + "\n");
            }
        }
    }

    /// <summary>Without any byte order mark.</summary>
    private static string Text(byte[] file)
    {
        using var reader = new StreamReader(new MemoryStream(file));
        return reader.ReadToEnd();
    }
}
