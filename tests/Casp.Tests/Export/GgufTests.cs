using System.Text;
using Casp.Benchmarks.Contenders;
using LLama;
using LLama.Native;
using static Casp.Tests.Export.GgufPeer;

namespace Casp.Tests.Export;

public sealed class GgufTests
{
    private const string Llama3 = """
        {"tie_word_embeddings": false, "rope_scaling": {"rope_type": "llama3", "factor": 8, "low_freq_factor": 1,
         "high_freq_factor": 4, "original_max_position_embeddings": 64}}
        """;

    [SkippableTheory]
    [InlineData("llama", "{}", "f32", 0.001)]
    [InlineData("llama", Llama3, "f32", 0.001)]
    [InlineData("llama", """{"attention_bias": true, "mlp_bias": true, "head_dim": 32}""", "fp32", 0.001)]
    [InlineData("qwen2", "{}", "f32", 0.001)]
    [InlineData("qwen3", """{"head_dim": 32, "rope_parameters": {"rope_theta": 300}}""", "f32", 0.001)]
    [InlineData("llama", Llama3, "f16", 0.01)]
    [InlineData("qwen2", "{}", "bf16", 0.05)]
    public void Llama_cpp_gives_our_logits(string family, string changes, string type, double tolerance)
    {
        using var model = new ExportSource(family, changes);
        double[] theirs = Logits(Write(model.Path, model.Folder, "--dtype", type));
        Assert.InRange(ExportSource.Error(ExportSource.Logits(model.Path), theirs), 0, tolerance);
    }

    [SkippableTheory]
    [InlineData("llama3.1", "llama-bpe")]
    [InlineData("qwen3", "qwen2")]
    public void Llama_cpp_gives_the_ids_of_published_tokenizers(string name, string pre)
    {
        SlowTests.Mark();
        string source = SharedData.Path("reference/tokenizers/" + name);
        using var model = new ExportSource("llama", """{"vocab_size": 151936, "hidden_size": 16}""");
        foreach (string file in Directory.GetFiles(source))
        {
            model.Folder.Write("model/" + Path.GetFileName(file), File.ReadAllText(file));
        }

        AssertSameIds(model, pre);
    }

    [SkippableTheory]
    [InlineData("{}", "gpt-2")]
    [InlineData("""
        {"model.merges": [["a", "b"]], "pre_tokenizer": {"type": "Sequence", "pretokenizers": [
          {"type": "Digits", "individual_digits": true},
          {"type": "ByteLevel", "add_prefix_space": false, "trim_offsets": true, "use_regex": true}]}}
        """, "smollm")]
    public void Llama_cpp_gives_the_ids_of_a_small_tokenizer(string changes, string pre)
    {
        using var model = new ExportSource("llama");
        model.Change("tokenizer.json", changes);
        AssertSameIds(model, pre);
    }

    [SkippableFact]
    public void Stop_ids_added_tokens_and_the_template_are_kept()
    {
        using var model = new ExportSource("qwen2");
        model.Change("generation_config.json", """{"eos_token_id": [258, 259]}""");
        model.Change("tokenizer_config.json", """
            {"chat_template": [{"name": "default", "template": "é{{ messages }}"}], "bos_token": "<a>",
             "add_bos_token": true, "added_tokens_decoder": {"258": {"content": "<a>", "special": true},
             "259": {"content": "<b>", "special": true}, "260": {"content": "[PAD300]"}}}
            """);
        using var weights = LLamaWeights.LoadFromFile(LlamaCpp.Parameters(Write(model.Path, model.Folder)));

        int[] Where(Func<LLamaToken, bool> test) => [.. Enumerable.Range(0, weights.Vocab.Count).Where(id => test(id))];
        Assert.Equal(ExportSource.Vocabulary, weights.Vocab.Count);
        Assert.Equal([257, 258, 259], Where(token => token.IsEndOfGeneration(weights.Vocab)));
        Assert.Equal([257, 258, 259], Where(token => token.IsControl(weights.Vocab)));
        Assert.Equal([258, 260], weights.Tokenize("[PAD300]", true, true, Encoding.UTF8).Select(token => (int)token));
        Assert.Equal("é{{ messages }}", weights.Metadata["tokenizer.chat_template"]);
        Assert.Equal("1", weights.Metadata["general.file_type"]);
    }

    [Theory]
    [InlineData(
        "tokenizer.json", """{"model": {"type": "WordLevel", "vocab": {"1": 0}, "unk_token": "1"}}""", "WordLevel")]
    [InlineData("tokenizer.json", """{"model.byte_fallback": true}""", "byte_fallback")]
    [InlineData("tokenizer.json", """{"model.ignore_merges": true}""", "ignore_merges")]
    [InlineData("tokenizer.json", """{"normalizer": {"type": "Lowercase"}}""", "Lowercase")]
    [InlineData("tokenizer.json", """{"pre_tokenizer": {"type": "Whitespace"}}""", "Whitespace")]
    [InlineData("tokenizer.json", """{"pre_tokenizer.add_prefix_space": true}""", "add_prefix_space")]
    [InlineData("tokenizer.json", """{"model.vocab.zz": 400}""", "'zz' has the id 400")]
    [InlineData(
        "tokenizer_config.json", """{"added_tokens_decoder": {"258": {"content": "<a>", "lstrip": true}}}""", "lstrip")]
    [InlineData("tokenizer_config.json", """{"eos_token": null}""", "eos_token_id")]
    public void A_tokenizer_that_gguf_cannot_hold_is_refused_by_name(string file, string changes, string name)
    {
        using var model = new ExportSource("llama");
        model.Change(file, changes);
        Assert.Contains(name, Refuse(model));
        Assert.Empty(Directory.GetFiles(model.Folder.Root));
    }

    [Theory]
    [InlineData("qwen2", Llama3, "RoPE scaling")]
    [InlineData("qwen2", """{"head_dim": 32}""", "head_dim")]
    [InlineData("qwen3", """{"attention_bias": true}""", "attention_bias")]
    public void A_shape_that_gguf_cannot_hold_is_refused_by_name(string family, string changes, string name)
    {
        using var model = new ExportSource(family, changes);
        Assert.Contains(name, Refuse(model));
    }
}
