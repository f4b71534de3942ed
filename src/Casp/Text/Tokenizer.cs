using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Models;
using Native = Tokenizers.HuggingFace.Tokenizer.Tokenizer;

namespace Casp.Text;

/// <summary>A model's <c>tokenizer.json</c>, through the Hugging Face tokenizers library.</summary>
internal sealed class Tokenizer : IDisposable
{
    private readonly Native _native;

    private Tokenizer(Native native, string[] markers) => (_native, Markers) = (native, markers);

    /// <summary>
    /// The added tokens that give a prompt its structure: the special ones, and tags such as Qwen's
    /// <c>&lt;/tool_response&gt;</c>, which are not called special.
    /// </summary>
    public IReadOnlyList<string> Markers { get; }

    public static Tokenizer Load(string path, JsonFile? config)
    {
        if (!File.Exists(path))
        {
            throw new InputException($"{path} is missing. transformers' AutoTokenizer.save_pretrained writes it.");
        }

        JsonFile file = JsonFile.Read(path);
        JsonObject[] unlisted = UnlistedTokens(file, config);
        string[] markers =
        [
            .. file.Sections("added_tokens")
                .Select(token => (Text: token.Text("content") ?? "", IsSpecial: token.IsOn("special")))
                .Concat(unlisted.Select(token => (Text: (string)token["content"]!, IsSpecial: (bool)token["special"]!)))
                .Where(token => token.Text.Length > 1 && (token.IsSpecial || token.Text[0] is '<' or '['))
                .Select(token => token.Text),
        ];
        if (file["truncation"] is null && file["padding"] is null && unlisted.Length == 0)
        {
            return Open(path, path, markers);
        }

        // Fine-tuning often leaves its truncation and padding in the file. transformers switches both off too.
        JsonObject json = JsonObject.Create(file.Root)!;
        json["truncation"] = null;
        json["padding"] = null;
        json["added_tokens"] = new JsonArray(
            [.. file.Items("added_tokens").Select(token => JsonSerializer.SerializeToNode(token)), .. unlisted]);
        string copy = Path.GetTempFileName();
        try
        {
            File.WriteAllText(copy, json.ToJsonString());
            return Open(copy, path, markers);
        }
        finally
        {
            File.Delete(copy);
        }
    }

    /// <summary>
    /// The ids of a text; with <paramref name="framed"/>, also those that the tokenizer puts around it.
    /// </summary>
    public int[] Encode(string text, bool framed = false) =>
        [.. _native.Encode(text, framed).First().Ids.Select(id => (int)id)];

    /// <summary>Ids beyond the tokenizer's, for which some models have spare output rows, decode to nothing.</summary>
    public string Decode(IEnumerable<int> ids, bool keepSpecial = false) =>
        _native.Decode(ids.Select(id => (uint)id), !keepSpecial);

    public void Dispose() => _native.Dispose();

    /// <summary>Tokens that only <c>tokenizer_config.json</c> adds, which transformers honours.</summary>
    private static JsonObject[] UnlistedTokens(JsonFile file, JsonFile? config)
    {
        HashSet<string> listed = [.. file.Sections("added_tokens").Select(token => token.Text("content") ?? "")];
        JsonFile? added = config?.Section("added_tokens_decoder");
        var unlisted = new SortedDictionary<int, JsonObject>();
        foreach (string key in added?.Root.EnumerateObject().Select(entry => entry.Name) ?? [])
        {
            JsonFile? token = added!.Section(key);
            if (int.TryParse(key, out int id) && token?.Text("content") is string content && !listed.Contains(content))
            {
                unlisted[id] = new JsonObject { ["id"] = id, ["content"] = content };
                foreach (string flag in (string[])["single_word", "lstrip", "rstrip", "normalized", "special"])
                {
                    unlisted[id][flag] = token.IsOn(flag);
                }
            }
        }

        return [.. unlisted.Values];
    }

    private static Tokenizer Open(string path, string shown, string[] markers)
    {
        try
        {
            return new Tokenizer(Native.FromFile(path), markers);
        }
        catch (Exception e) when (e is not (DllNotFoundException or OutOfMemoryException))
        {
            throw new InputException($"{shown}: the tokenizers library cannot read this. {e.Message}", e);
        }
    }
}
