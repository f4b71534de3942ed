using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Benchmarks.Contenders;
using LLama;
using LLama.Native;
using static Casp.Tests.Export.GgufPeer;

namespace Casp.Tests.Export;

/// <summary>
/// Each family's rules for splitting text, on a vocabulary whose merges cross every boundary in the test's texts.
/// </summary>
public sealed class GgufTokenizerTests
{
    private const string Shape = """{"vocab_size": 1500}""";
    private const string Lead = @"[^\r\n\p{L}\p{N}]?";
    private const string Upper = @"[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]";
    private const string Lower = @"[\p{Ll}\p{Lm}\p{Lo}\p{M}]";
    private const string Suffix = "(?i:'s|'t|'re|'ve|'m|'ll|'d)";
    private const string Spaces = @"|\s*[\r\n]+|\s+(?!\S)|\s+";
    private const string Marks = """{"type": "Replace", "pattern": {"String": " "}, "content": "▁"}""";
    private const string Gemma = $$"""
        {"normalizer": {{Marks}}, "pre_tokenizer":
          {"type": "Split", "pattern": {"String": " "}, "behavior": "MergedWithPrevious", "invert": false} }
        """;

    private const string Phi3 = $$"""
        {"pre_tokenizer": null,
         "normalizer": {"type": "Sequence", "normalizers": [{"type": "Prepend", "prepend": "▁"}, {{Marks}}]} }
        """;

    private const string Mistral = """
        {"pre_tokenizer": {"type": "Metaspace", "replacement": "▁", "prepend_scheme": "first", "split": false}}
        """;

    private static readonly string[] Corpus = [.. Texts, "camelCase HTTPServer's a/b.\n/c", "<s>[INST] hi<|end|>\n Ok"];

    [SkippableTheory]
    [InlineData("qwen35", Suffix + "|" + Lead + @"[\p{L}\p{M}]+|\p{N}| ?[^\s\p{L}\p{M}\p{N}]+[\r\n]*", false)]
    [InlineData("smaug-bpe", Suffix + "|" + Lead + @"\p{L}+|\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n]*", true)]
    [InlineData(
        "tekken", $"{Lead}{Upper}*{Lower}+|{Lead}{Upper}+{Lower}*|" + @"\p{N}| ?[^\s\p{L}\p{N}]+[\r\n/]*", false)]
    [InlineData(
        "gpt-4o",
        $"{Lead}{Upper}*{Lower}+{Suffix}?|{Lead}{Upper}+{Lower}*{Suffix}?|" + @"\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n/]*",
        true)]
    public void Llama_cpp_splits_byte_level_text_as_we_do(string pre, string pattern, bool inverted)
    {
        using var model = new ExportSource("llama", Shape);
        int[] unprintable = [.. Enumerable.Range(0, 256).Where(code => code is <= ' ' or > '~' and <= 0xA0 or 0xAD)];
        string Letter(int code) => $"{(char)(Array.IndexOf(unprintable, code) is >= 0 and int at ? 256 + at : code)}";
        string[] letters = [.. Enumerable.Range(0, 256).Select(Letter)];
        Learn(model, letters, text => Encoding.UTF8.GetBytes(text).Select(code => letters[code]));
        model.Change("tokenizer.json", $$"""
            {"model.ignore_merges": {{(pre == "tekken" ? "true" : "false")}},
             "pre_tokenizer": {"type": "Sequence", "pretokenizers": [
               {"type": "Split", "pattern": {"Regex": {{JsonSerializer.Serialize(pattern + Spaces)}} },
                "behavior": "{{(inverted ? "Removed" : "Isolated")}}", "invert": {{(inverted ? "true" : "false")}} },
               {"type": "ByteLevel", "add_prefix_space": false, "trim_offsets": true, "use_regex": false}]} }
            """);
        AssertSameIds(model, pre, Corpus);
    }

    [SkippableTheory]
    [InlineData("gemma3-text", "default")]
    [InlineData("gemma4", "none")]
    public void Llama_cpp_reads_and_prints_Gemmas_pieces(string tiny, string pre)
    {
        using ExportSource model = WithGemmasPieces(tiny);
        AssertSameIds(model, pre, Corpus);

        using var weights = LLamaWeights.LoadFromFile(LlamaCpp.Parameters(model.Folder.Path("new/model.gguf")));
        var decoder = new StreamingTokenDecoder(Encoding.UTF8, weights);
        decoder.AddRange(weights.Tokenize("x  y\n\n    z ß", false, false, Encoding.UTF8));
        Assert.Equal("x  y\n\n    z ß", decoder.Read());

        // A server finds the end of a thought or a call only in what it would print.
        decoder.AddRange(weights.Tokenize("<bos><|channel>x<channel|><|\"|>", false, true, Encoding.UTF8));
        Assert.Equal("<|channel>x<channel|><|\"|>", decoder.Read());
        Assert.True(weights.Tokenize("\n\n", false, false, Encoding.UTF8).Single().GetAttributes(weights.Vocab)
            .HasFlag(LLamaTokenAttr.Normal));
    }

    [SkippableFact]
    public void Llama_cpp_strips_the_space_after_Phi_3s_tokens()
    {
        using var model = ExportSource.Like("phi3", Shape);
        LearnPieces(model, Phi3, rstrip: true);
        Add(model, special: true, rstrip: false, "<unk>", "<s>", "<|endoftext|>");
        Add(model, special: false, rstrip: true, "</s>");
        AssertSameIds(model, "default", Corpus);
    }

    [SkippableTheory]
    [InlineData(true)]
    [InlineData(false)]
    public void Mistrals_first_space_suits_the_models_prompts(bool chat)
    {
        using var model = new ExportSource("llama", Shape);
        LearnPieces(model, Mistral);
        Add(model, special: true, rstrip: false, "<s>", "[INST]");
        if (chat)
        {
            model.Change("tokenizer_config.json", """{"chat_template": "<s>[INST] {{ messages[-1].content }}"}""");
        }

        AssertSameIds(model, "default", chat ? Texts.Select(text => "<s>[INST] " + text) : Texts[..^1]);
    }

    [SkippableFact]
    public void Phi_4s_stripping_tokens_get_a_warning_and_a_name_with_phi3_loads()
    {
        using var model = ExportSource.Like("phi3");
        Add(model, special: true, rstrip: true, "<|user|>");
        string named = model.Folder.Path("my-Phi-3"), path = model.Folder.Path("model.gguf");
        Directory.Move(model.Path, named);
        Command export = Command.Succeed("export", named, "--format", "gguf", "--out", path);
        Assert.Contains("'<|user|>' with rstrip", export.Error);
        Assert.NotEmpty(Logits(Write(named, model.Folder)));
    }

    [SkippableFact]
    public void An_added_token_that_the_model_has_no_row_for_is_left_out()
    {
        using var model = new ExportSource("llama", """{"vocab_size": 258}""");
        Add(model, special: true, rstrip: false, "<image_soft_token>");
        AssertSameIds(model, "gpt-2");
    }

    /// <summary>A tiny Gemma whose tokenizer has the published one's kinds of added token.</summary>
    internal static ExportSource WithGemmasPieces(string tiny)
    {
        var model = ExportSource.Like(tiny, Shape);
        LearnPieces(model, Gemma);
        Add(model, special: false, rstrip: false, "\n", "\n\n", "▁▁");
        Add(model, special: true, rstrip: false, "<bos>", "<|channel>", "<channel|>", "<|\"|>");
        model.Change("tokenizer_config.json", """{"bos_token": "<bos>", "add_bos_token": true}""");
        return model;
    }

    private static void LearnPieces(ExportSource model, string steps, bool rstrip = false)
    {
        // Emoji are left to the bytes.
        static IEnumerable<string> Letters(string text) =>
            text.Replace(' ', '▁').Where(letter => !char.IsSurrogate(letter)).Select(letter => $"{letter}");
        IEnumerable<string> bytes = Enumerable.Range(0, 256).Select(code => $"<0x{code:X2}>");
        Learn(model, bytes.Union(Corpus.SelectMany(Letters)), Letters, rstrip);
        model.Change("tokenizer.json", steps);
        model.Change("tokenizer.json", """{"model.byte_fallback": true}""");
    }

    /// <summary>As in converted tokenizers, every way of making a token from two others is a merge.</summary>
    private static void Learn(
        ExportSource model, IEnumerable<string> alphabet, Func<string, IEnumerable<string>> spell, bool rstrip = false)
    {
        List<string> tokens = [.. alphabet];
        int first = tokens.Count;
        string[] lines = [.. Corpus.Select(text => string.Concat(spell(text)))];

        // Gemma has no token that joins a line break to anything else.
        bool pieces = tokens.Contains("▁");
        tokens.AddRange(
            from length in Enumerable.Range(2, 3)
            from line in lines
            from start in Enumerable.Range(0, Math.Max(0, line.Length - length + 1))
            let token = line.Substring(start, length)
            where !pieces || (token.Trim('\n') is var rest && (rest == "" || !token.Contains('\n')) && token != "<s>")
            group token by token into same
            select same.Key);
        HashSet<string> known = [.. tokens];
        IEnumerable<string[]> merges =
            from token in tokens.Skip(first)
            from cut in Enumerable.Range(1, token.Length - 1)
            where known.Contains(token[..cut]) && known.Contains(token[cut..])
            select new[] { token[..cut], token[cut..] };
        model.Change("tokenizer.json", new JsonObject
        {
            ["added_tokens"] = new JsonArray(),
            ["model.vocab"] = JsonSerializer.SerializeToNode(tokens.Index().ToDictionary(t => t.Item, t => t.Index)),
            ["model.merges"] = JsonSerializer.SerializeToNode(merges),
        }.ToJsonString());
        Add(model, special: true, rstrip, "<|end|>");
    }

    private static void Add(ExportSource model, bool special, bool rstrip, params string[] tokens)
    {
        string path = Path.Combine(model.Path, "tokenizer.json");
        JsonNode json = JsonNode.Parse(File.ReadAllText(path))!;
        foreach (string content in tokens)
        {
            json["added_tokens"]!.AsArray().Add(JsonSerializer.SerializeToNode(
                new { id = 0, content, special, rstrip, lstrip = false, single_word = false, normalized = false }));
        }

        File.WriteAllText(path, json.ToJsonString());
    }
}
