using Casp.Models;

namespace Casp.Export;

/// <summary>
/// GGUF holds no rules for splitting text, only the name of rules that llama.cpp has built in. A wrong name gives wrong
/// ids without any error, so a tokenizer is recognised by what it does, and an unknown one is refused.
/// </summary>
internal static class GgufPreTokenizer
{
    private const string Words = @"Split Isolated (?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|";
    private const string Rest = @"| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+, ByteLevel without use_regex";

    private static readonly Dictionary<(string Steps, bool IgnoreMerges), string> Names = new()
    {
        [(Words + @"\p{N}{1,3}" + Rest, true)] = "llama-bpe",
        [(Words + @"\p{N}{1,3}" + Rest, false)] = "smaug-bpe",
        [(Words + @"\p{N}" + Rest, false)] = "qwen2",
        [("Digits with individual_digits, ByteLevel", false)] = "smollm",
        [("ByteLevel", false)] = "gpt-2",
    };

    public static string NameOf(JsonFile tokenizer)
    {
        JsonFile model = tokenizer.Section("model") ?? throw tokenizer.Wrong("model", "an object");
        string kind = model.Text("type") ?? (model["merges"] is null ? "untyped" : "BPE");
        if (kind != "BPE")
        {
            throw Refuse(tokenizer, $"a {kind} tokenizer");
        }

        string? option = ((string[])["byte_fallback", "dropout"]).FirstOrDefault(model.IsOn)
            ?? ((string[])["continuing_subword_prefix", "end_of_word_suffix"])
                .FirstOrDefault(key => !string.IsNullOrEmpty(model.Text(key)));
        if (option is not null)
        {
            throw Refuse(tokenizer, $"BPE with {option}");
        }

        // llama.cpp skips Qwen's NFC as well. Text that is composed already, as nearly all is, does not need it.
        if (Steps(tokenizer.Section("normalizer"), "normalizers").FirstOrDefault(step => step != "NFC") is string other)
        {
            throw Refuse(tokenizer, $"the normalizer {other}");
        }

        string steps = string.Join(", ", Steps(tokenizer.Section("pre_tokenizer"), "pretokenizers"));
        bool ignoreMerges = model.IsOn("ignore_merges");
        return Names.GetValueOrDefault((steps, ignoreMerges))
            ?? throw Refuse(tokenizer, $"the pre-tokenizer [{steps}]{(ignoreMerges ? " with ignore_merges" : "")}");
    }

    public static InputException Refuse(JsonFile file, string what) => new(
        $"{file.Path}: Casp cannot write {what} to GGUF, only the byte-level BPE of Llama 3, Qwen, SmolLM and GPT-2. "
        + "Use --format hf.");

    private static IEnumerable<string> Steps(JsonFile? step, string list) => step?.Text("type") switch
    {
        null => [],
        "Sequence" => step.Sections(list).SelectMany(inner => Steps(inner, list)),
        "Split" => [$"Split {step.Text("behavior")}{With(step, "invert")} {step.Section("pattern")?.Text("Regex")}"],
        "Digits" => ["Digits" + With(step, "individual_digits")],
        "ByteLevel" =>
        [
            "ByteLevel" + With(step, "add_prefix_space")
                + (step.Flag("use_regex") == false ? " without use_regex" : ""),
        ],
        string type => [type],
    };

    private static string With(JsonFile step, string flag) => step.IsOn(flag) ? $" with {flag}" : "";
}
