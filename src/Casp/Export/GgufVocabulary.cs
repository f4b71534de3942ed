using System.Text.Json;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Text;

namespace Casp.Export;

/// <summary>A tokenizer as GGUF metadata: tokens, merges, special ids and chat templates.</summary>
internal static class GgufVocabulary
{
    private const string Prefix = "tokenizer.ggml.";

    /// <summary>Gemma 4's marks of thoughts and tool calls. Servers hide control tokens, and must see these.</summary>
    private static readonly string[] Visible =
        ["<|channel>", "<channel|>", "<|tool_call>", "<tool_call|>", "<|tool_response>", "<tool_response|>", "<|\"|>"];

    private enum Kind
    {
        Normal = 1,
        Control = 3,
        UserDefined = 4,
        Unused = 5,
        Byte = 6,
    }

    /// <summary>Lists one token for each of the model's rows of output.</summary>
    public static void Describe(GgufFile file, ModelFolder folder, ModelConfig model, Action<Notice> log)
    {
        // Loading it first has the tokenizers library check the file's structure.
        using var format = new PromptFormat(folder, new PromptSettings { Style = PromptStyle.Plain });
        var config = new TokenizerConfig(folder);
        JsonFile json = JsonFile.Read(folder.File("tokenizer.json"));
        int rows = model.Vocabulary;
        JsonFile bpe = GgufPreTokenizer.Bpe(json);
        bool pieces = bpe.IsOn("byte_fallback");
        JsonFile[] added = Added(json, config.Json);
        (string Text, Kind Kind)[] tokens = ReadTokens(json, added, format.Tokenizer, rows, pieces);
        string[] texts = [.. tokens.Select(token => token.Text)];
        string[] merges =
        [
            .. bpe.Items("merges")
                .Select(merge => merge.ValueKind == JsonValueKind.Array ? $"{merge[0]} {merge[1]}" : merge.ToString()),
        ];
        if (pieces)
        {
            GgufSentencePiece.Describe(file, json, texts, merges, () => StartsWithToken(folder, added));
        }
        else
        {
            file.Metadata[Prefix + "model"] = "gpt2";
            file.Metadata[Prefix + "pre"] = GgufPreTokenizer.NameOf(json);
            file.Metadata[Prefix + "merges"] = merges;
        }

        file.Metadata[Prefix + "tokens"] = texts;
        file.Metadata[Prefix + "token_type"] = tokens.Select(token => (int)token.Kind).ToArray();
        GgufStripping.Describe(file, added, model, log);

        int[] stops = [.. format.StopIds.Where(id => id >= 0 && id < rows)];
        DescribeStops(file, stops, folder, log);
        int[] IdOf(string name) =>
            Array.IndexOf(texts, config.SpecialTokens.GetValueOrDefault(name)) is >= 0 and int id ? [id] : [];
        int[] automatic = format.Encode("");
        (string Key, int[] Ids)[] special =
        [
            // Without one, llama.cpp would take an ordinary token for the BOS.
            ("bos", [.. automatic, .. IdOf("bos_token"), .. IdOf("pad_token"), .. stops]),
            ("unknown", IdOf("unk_token")),
            ("padding", IdOf("pad_token")),
        ];
        foreach ((string key, int[] ids) in special.Where(entry => entry.Ids.Length > 0))
        {
            file.Metadata[$"{Prefix}{key}_token_id"] = (uint)ids[0];
        }

        file.Metadata[Prefix + "add_bos_token"] = automatic.Length > 0;
        file.Metadata[Prefix + "add_eos_token"] = false;
        DescribeTemplates(file, folder, log);
    }

    private static JsonFile[] Added(JsonFile json, JsonFile? config)
    {
        JsonFile? listed = config?.Section("added_tokens_decoder");
        IEnumerable<JsonFile?> added = json.Sections("added_tokens")
            .Concat(listed?.Root.EnumerateObject().Select(entry => listed.Section(entry.Name)) ?? []);
        return [.. added.OfType<JsonFile>().DistinctBy(token => token.Text("content"))];
    }

    /// <summary>Whether the model's prompts, as it was trained on them, start with an added token.</summary>
    private static bool StartsWithToken(ModelFolder folder, JsonFile[] added)
    {
        using var format = new PromptFormat(folder, folder.WithItsPrompts(Recipe.Default, _ => { }).Settings.Prompt);
        string prompt = format.Render([new Message("user", "1")]).Text;
        return added.Any(token => prompt.StartsWith(token.Text("content") ?? "", StringComparison.Ordinal));
    }

    private static (string, Kind)[] ReadTokens(
        JsonFile json, JsonFile[] added, Tokenizer tokenizer, int rows, bool pieces)
    {
        var tokens = new Dictionary<string, (int Id, Kind Kind)>();
        foreach (JsonProperty entry in json.Section("model")!.Section("vocab")!.Root.EnumerateObject())
        {
            bool isByte = pieces && GgufSentencePiece.Bytes.Contains(entry.Name);
            tokens[entry.Name] = (entry.Value.GetInt32(), isByte ? Kind.Byte : Kind.Normal);
        }

        foreach (JsonFile token in added)
        {
            // Gemma adds its runs of spaces, tabs and line breaks, which merging makes too. As added tokens, llama.cpp
            // would print their marks as they are, and Ollama would cut each run into the shortest.
            string text = token.Text("content") ?? "";
            if (pieces && tokens.ContainsKey(text) && !token.IsOn("special")
                && (text.Contains('▁', StringComparison.Ordinal) || string.IsNullOrWhiteSpace(text)))
            {
                continue;
            }

            // The library numbers added tokens itself, whatever ids the files state. Gemma 3's text models have no
            // row for the image token.
            int id = tokens.TryGetValue(text, out (int Id, Kind) known) ? known.Id
                : tokenizer.Encode(text) is [int only] ? only
                : rows;
            if (id < rows)
            {
                bool hidden = token.IsOn("special") && !Visible.Contains(text);
                tokens[text] = (id, hidden ? Kind.Control : Kind.UserDefined);
            }
        }

        var table = new (string Text, Kind Kind)?[rows];
        foreach ((string text, (int id, Kind kind)) in tokens)
        {
            if (id >= rows)
            {
                throw Misfit(json, $"'{text}' has the id {id}, but the model has {rows} tokens");
            }

            table[id] = table[id] is null ? (text, kind) : throw Misfit(json, $"two tokens have the id {id}");
        }

        // llama.cpp needs every text to be different.
        string Spare(string text) => tokens.ContainsKey(text) ? Spare(text + "_") : text;
        return [.. table.Select((token, id) => token ?? (Spare($"[PAD{id}]"), Kind.Unused))];
    }

    private static InputException Misfit(JsonFile json, string why) =>
        new($"{json.Path}: {why}, which GGUF cannot hold. {GgufModel.UseOtherFormat}.");

    /// <summary>llama.cpp has three keys for ids that end a response. Ollama reads a list.</summary>
    private static void DescribeStops(GgufFile file, int[] stops, ModelFolder folder, Action<Notice> log)
    {
        string[] keys = ["eos", "eot", "eom"];
        file.Metadata[Prefix + "eos_token_ids"] = stops.Length > 0
            ? stops
            : throw new InputException($"{folder.File("config.json")}: GGUF needs a stop token. Set eos_token_id.");
        foreach ((string key, int id) in keys.Zip(stops))
        {
            file.Metadata[$"{Prefix}{key}_token_id"] = (uint)id;
        }

        if (stops.Length > keys.Length)
        {
            log(Notice.Warning(
                $"llama.cpp takes three stop ids, so it may not stop at {string.Join(", ", stops[3..])}."));
        }
    }

    /// <summary>llama.cpp's server renders these, and so may Ollama from 0.30.</summary>
    private static void DescribeTemplates(GgufFile file, ModelFolder folder, Action<Notice> log)
    {
        const string Key = "tokenizer.chat_template";
        TrainedPrompt? prompt = ExportedPrompt.ForServers(folder, log);
        if (prompt is not null)
        {
            file.Metadata[Key] = prompt.Wrap(null);
        }

        foreach ((string name, string source) in folder.ReadTemplates())
        {
            file.Metadata[name == ModelFolder.DefaultTemplate ? Key : $"{Key}.{name}"] = prompt?.Wrap(source) ?? source;
        }
    }
}
