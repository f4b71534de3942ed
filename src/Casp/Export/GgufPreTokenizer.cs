using Casp.Models;

namespace Casp.Export;

/// <summary>
/// GGUF holds no rules for splitting text, only the name of rules that llama.cpp has built in. A wrong name gives wrong
/// ids without any error, so a tokenizer is recognised by what it does, and an unknown one is refused.
/// </summary>
internal static class GgufPreTokenizer
{
    private const string Split = "Split Isolated ";
    private const string Suffix = "(?i:'s|'t|'re|'ve|'m|'ll|'d)";
    private const string Lead = @"[^\r\n\p{L}\p{N}]?";
    private const string Upper = @"[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]";
    private const string Lower = @"[\p{Ll}\p{Lm}\p{Lo}\p{M}]";
    private const string Spaces = @"|\s*[\r\n]+|\s+(?!\S)|\s+, ByteLevel without use_regex";
    private const string Words = Split + Suffix + "|" + Lead + @"\p{L}+|";
    private const string Rest = @"| ?[^\s\p{L}\p{N}]+[\r\n]*" + Spaces;
    private const string RestWithSlash = @"| ?[^\s\p{L}\p{N}]+[\r\n/]*" + Spaces;
    private const string Qwen35 =
        Split + Suffix + "|" + Lead + @"[\p{L}\p{M}]+|\p{N}| ?[^\s\p{L}\p{M}\p{N}]+[\r\n]*" + Spaces;

    private const string Tekken = $"{Split}{Lead}{Upper}*{Lower}+|{Lead}{Upper}+{Lower}*|" + @"\p{N}" + RestWithSlash;
    private const string Gpt4o =
        $"{Split}{Lead}{Upper}*{Lower}+{Suffix}?|{Lead}{Upper}+{Lower}*{Suffix}?|" + @"\p{N}{1,3}" + RestWithSlash;

    private static readonly Dictionary<(string Steps, bool IgnoreMerges), string> Names = new()
    {
        [(Words + @"\p{N}{1,3}" + Rest, true)] = "llama-bpe",
        [(Words + @"\p{N}{1,3}" + Rest, false)] = "smaug-bpe",
        [(Words + @"\p{N}" + Rest, false)] = "qwen2",
        [(Qwen35, false)] = "qwen35",
        [(Tekken, true)] = "tekken",
        [(Gpt4o, false)] = "gpt-4o",
        [("Digits with individual_digits, ByteLevel", false)] = "smollm",
        [("ByteLevel", false)] = "gpt-2",
    };

    /// <summary>The tokenizer's model, which must be plain BPE.</summary>
    public static JsonFile Bpe(JsonFile tokenizer)
    {
        JsonFile model = tokenizer.Section("model") ?? throw tokenizer.Wrong("model", "an object");
        string kind = model.Text("type") ?? (model["merges"] is null ? "untyped" : "BPE");
        if (kind != "BPE")
        {
            throw Refuse(tokenizer, $"a {kind} tokenizer");
        }

        string? option = model.IsOn("dropout")
            ? "dropout"
            : ((string[])["continuing_subword_prefix", "end_of_word_suffix"])
                .FirstOrDefault(key => !string.IsNullOrEmpty(model.Text(key)));
        return option is null ? model : throw Refuse(tokenizer, $"BPE with {option}");
    }

    /// <summary>For byte-level BPE.</summary>
    public static string NameOf(JsonFile tokenizer)
    {
        // llama.cpp skips Qwen's NFC as well. Text that is composed already, as nearly all is, does not need it.
        if (Steps(tokenizer.Section("normalizer"), "normalizers").FirstOrDefault(step => step != "NFC") is string other)
        {
            throw Refuse(tokenizer, $"the normalizer {other}");
        }

        string steps = string.Join(", ", Steps(tokenizer.Section("pre_tokenizer"), "pretokenizers"));
        bool ignoreMerges = Bpe(tokenizer).IsOn("ignore_merges");
        return Names.GetValueOrDefault((steps, ignoreMerges))
            ?? throw Refuse(tokenizer, $"the pre-tokenizer [{steps}]{(ignoreMerges ? " with ignore_merges" : "")}");
    }

    public static InputException Refuse(JsonFile file, string what) => new(
        $"{file.Path}: Casp cannot write {what} to GGUF, only the tokenizers that llama.cpp has built in for its "
        + $"model families. {GgufModel.UseOtherFormat}.");

    /// <summary>Each step of a normalizer or a pre-tokenizer, in words that include its options.</summary>
    public static IEnumerable<string> Steps(JsonFile? step, string list) => step?.Text("type") switch
    {
        null => [],
        "Sequence" => step.Sections(list).SelectMany(inner => Steps(inner, list)),

        // The known patterns match all of a text, so keeping only the matches is the same as isolating them.
        "Split" when step.Text("behavior") == "Removed" && step.IsOn("invert") => [Split + Pattern(step)],
        "Split" => [$"Split {step.Text("behavior")}{With(step, "invert")} {Pattern(step)}"],
        "Replace" => [$"Replace {Pattern(step)} by {step.Text("content")}"],
        "Prepend" => [$"Prepend {step.Text("prepend")}"],
        "Metaspace" =>
        [
            $"Metaspace {step.Text("replacement")} {step.Text("prepend_scheme")}"
                + (step.Flag("split") == false ? "" : " with split"),
        ],
        "Digits" => ["Digits" + With(step, "individual_digits")],
        "ByteLevel" =>
        [
            "ByteLevel" + With(step, "add_prefix_space")
                + (step.Flag("use_regex") == false ? " without use_regex" : ""),
        ],
        string type => [type],
    };

    private static string Pattern(JsonFile step) =>
        step.Section("pattern")?.Text("Regex") ?? $"'{step.Section("pattern")?.Text("String")}'";

    private static string With(JsonFile step, string flag) => step.IsOn(flag) ? $" with {flag}" : "";
}
