using System.Text.Json;
using Casp.Models;
using Casp.Templates;

namespace Casp.Text;

/// <summary>The special tokens and the chat template that lie beside a tokenizer.</summary>
internal sealed class TokenizerConfig
{
    private readonly ModelFolder _folder;

    public TokenizerConfig(ModelFolder folder)
    {
        _folder = folder;
        Json = JsonFile.ReadIfPresent(folder.File("tokenizer_config.json"));
        JsonFile? map = JsonFile.ReadIfPresent(folder.File("special_tokens_map.json"));
        foreach (string name in (string[])["bos", "eos", "unk", "sep", "pad", "cls", "mask"])
        {
            string key = name + "_token";
            JsonFile? source = Json?.Root.TryGetProperty(key, out _) == true ? Json : map;
            string? text = source?[key]?.ValueKind == JsonValueKind.Object
                ? source.Section(key)!.Text("content")
                : source?.Text(key);
            if (!string.IsNullOrEmpty(text))
            {
                SpecialTokens[key] = text;
            }
        }
    }

    public JsonFile? Json { get; }

    /// <summary>Such as <c>bos_token</c>; templates see them as variables.</summary>
    public Dictionary<string, string> SpecialTokens { get; } = [];

    /// <summary>The file that holds the templates where there is no <c>chat_template.jinja</c>.</summary>
    public JsonFile? TemplateHolder => _folder.TemplateHolder(Json);

    /// <summary>The template, or null for a base model. As in transformers, the file of its own comes first.</summary>
    public Template? ReadTemplate()
    {
        string path = _folder.File("chat_template.jinja");
        if (File.Exists(path))
        {
            return Parse(File.ReadAllText(path), path);
        }

        JsonFile? holder = TemplateHolder;
        string? source = holder?["chat_template"]?.ValueKind == JsonValueKind.Array
            ? Named(holder, "default")
                ?? throw holder.Wrong("chat_template", "text, or a list with a template named 'default'")
            : holder?.Text("chat_template");
        return string.IsNullOrEmpty(source) ? null : Parse(source, $"{holder!.Path} (chat_template)");
    }

    /// <summary>The template named <c>tool_use</c> in a list of them, which transformers takes for tools.</summary>
    public Template? ReadForTools() =>
        !File.Exists(_folder.File("chat_template.jinja")) && TemplateHolder is JsonFile holder
        && holder["chat_template"]?.ValueKind == JsonValueKind.Array && Named(holder, "tool_use") is string source
            ? Parse(source, $"{holder.Path} (chat_template, tool_use)")
            : null;

    /// <summary>
    /// The token with which the model's template, or <paramref name="other"/> one, ends a turn, for the families in
    /// which that is not <c>eos_token</c>: Gemma 3, Gemma 4 and Phi.
    /// </summary>
    public string? EndOfTurn(string? other)
    {
        string path = _folder.File("chat_template.jinja");
        string source = other ?? (File.Exists(path) ? File.ReadAllText(path) : $"{TemplateHolder?["chat_template"]}");
        source = TrainedPrompt.Unwrap(source) ?? "";
        return ((string[])["<end_of_turn>", "<turn|>", "<|end|>"])
            .FirstOrDefault(token => source.Contains(token, StringComparison.Ordinal));
    }

    /// <summary>An export's prompt reaches Casp as settings, so only the model's own template is rendered.</summary>
    private static Template? Parse(string source, string name) =>
        TrainedPrompt.Unwrap(source) is string own ? Template.Parse(own, name) : null;

    private static string? Named(JsonFile holder, string name) =>
        holder.Sections("chat_template").FirstOrDefault(item => item.Text("name") == name)?.Text("template");
}
