using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Text;

namespace Casp.Tests.Text;

public sealed class PromptFormatTests : IDisposable
{
    private const int Bos = 5;
    private const string Turns = "{% for m in messages %}{{ m.role }} {{ m.content }} {% endfor %}";

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [SkippableFact]
    public void Published_templates_give_the_text_and_ids_that_transformers_gives()
    {
        SlowTests.Mark();
        JsonElement reference = JsonElement.Parse(File.ReadAllText(SharedData.Path("reference/chat-templates.json")));
        var today = DateOnly.Parse(reference.GetProperty("today").GetString()!, CultureInfo.InvariantCulture);
        int checkedIds = 0;
        foreach (JsonElement template in reference.GetProperty("templates").EnumerateArray()
            .Where(template => template.GetProperty("tokenizer").ValueKind == JsonValueKind.String))
        {
            string source = SharedData.Path($"reference/tokenizers/{template.GetProperty("tokenizer")}/tokenizer.json");
            File.WriteAllBytes(_folder.Path("tokenizer.json"), File.ReadAllBytes(source));
            _folder.Write("tokenizer_config.json", template.GetProperty("special_tokens").GetRawText());
            _folder.Write("chat_template.jinja", template.GetProperty("template").GetString()!);
            using PromptFormat format = Open(new PromptSettings { Date = today });
            foreach (JsonElement example in template.GetProperty("cases").EnumerateArray())
            {
                string text = example.GetProperty("prompt").GetString()!;
                Assert.Equal(example.GetProperty("ids").Deserialize<int[]>(), format.Encode(text));
                checkedIds++;
                if (example.GetProperty("variables").GetRawText().Contains("false", StringComparison.Ordinal))
                {
                    continue;
                }

                Message[] messages = example.GetProperty("messages").Deserialize<Message[]>(StoredFormat.Compact)!;
                Assert.Equal(text, format.Render(messages).Text);
            }
        }

        Assert.Equal(46, checkedIds);
    }

    [Theory]
    [InlineData(true, "{}", "{{ bos_token }}" + Turns, 1)]
    [InlineData(true, "{}", Turns, 1)]
    [InlineData(true, "{}", null, 1)]
    [InlineData(false, "{}", "{{ bos_token }}" + Turns, 1)]
    [InlineData(false, """{"add_bos_token": true}""", "{{ bos_token }}" + Turns, 1)]
    [InlineData(false, """{"add_bos_token": true}""", null, 1)]
    [InlineData(true, """{"add_bos_token": false, "tokenizer_class": "LlamaTokenizerFast"}""", null, 0)]
    [InlineData(false, "{}", Turns, 0)]
    [InlineData(false, "{}", null, 0)]
    public void BOS_is_never_doubled_or_missing(bool tokenizerAdds, string config, string? template, int count)
    {
        Write(tokenizerAdds, config, template);
        using PromptFormat format = Open();

        int[] ids = format.Render([new("user", "a b")]).Ids;

        Assert.Equal(count, ids.Count(id => id == Bos));
        Assert.Equal(count == 1, ids[0] == Bos);
        Assert.Equal([2, 3], ids[^2..]);
    }

    [Fact]
    public void The_system_message_and_the_suffix_apply_with_and_without_a_template()
    {
        Write(false, "{}", Turns);
        var settings = new PromptSettings { System = "Be brief.", Suffix = " Box it." };
        Message[] messages = [new("system", "old"), new("user", "1?"), new("assistant", "1"), new("user", "2?")];
        using PromptFormat chat = Open(settings), plain = Open(settings with { Style = PromptStyle.Plain });

        Assert.Equal("system Be brief. user 1? assistant 1 user 2? Box it. ", chat.Render(messages).Text);
        Assert.Equal("Be brief.\n\n1?\n\n1\n\n2? Box it.", plain.Render(messages).Text);
    }

    [Fact]
    public void The_template_file_comes_first_and_a_list_gives_its_default()
    {
        Write(false, """
            {"chat_template": [{"name": "tools", "template": "b"}, {"name": "default", "template": "a"}]}
            """);
        using PromptFormat listed = Open();
        _folder.Write("chat_template.jinja", "{{ 'c' if enable_thinking is false else 'b' }}<think>\n\n");
        using PromptFormat file = Open(new PromptSettings { Thinking = false });

        Assert.Equal(("a", ""), (listed.Render([]).Text, listed.Render([]).Opening));
        Assert.Equal(("c<think>\n", "<think>\n"), (file.Render([]).Text, file.Render([]).Opening));
    }

    [Fact]
    public void Truncation_and_padding_that_were_left_in_the_file_are_off()
    {
        Write(false, """{"added_tokens_decoder": {"6": {"content": "<x>", "special": true}}}""", edit: json =>
        {
            json["truncation"] = JsonNode.Parse("""{"max_length": 2, "strategy": "LongestFirst", "stride": 0}""");
            json["padding"] = JsonNode.Parse("""
                {"strategy": {"Fixed": 9}, "direction": "Right", "pad_id": 0, "pad_type_id": 0, "pad_token": "<end>"}
                """);
        });
        using PromptFormat format = Open();

        Assert.Equal([2, 3, 4, 6], format.Encode("a b c<x>"));
    }

    [Fact]
    public void Every_stop_id_is_read_and_spare_ids_decode_to_nothing()
    {
        Write(false, "{}");
        _folder.Write("generation_config.json", """{"eos_token_id": [2, 5]}""");
        using PromptFormat format = Open();

        Assert.Equal([0, 2, 5], format.StopIds);
        Assert.Equal("ab", format.Tokenizer.Decode([2, 35, 3]));
    }

    [Theory]
    [InlineData("{", "not valid JSON")]
    [InlineData("""{"model": 1}""", "cannot read")]
    public void A_broken_tokenizer_is_named(string text, string cause)
    {
        _folder.Write("tokenizer.json", text);

        Assert.Matches($"tokenizer.json.*{cause}", Assert.Throws<InputException>(() => Open()).Message);
    }

    private PromptFormat Open(PromptSettings? settings = null) =>
        new(ModelFolder.Open(_folder.Root), settings ?? new());

    private void Write(bool tokenizerAdds, string config, string? template = null, Action<JsonNode>? edit = null)
    {
        new ScratchModel(["a", "b", "c", "BOS"]) { Layers = 1, Width = 6, Inner = 2 }.Write(_folder.Root, 0);
        JsonNode json = JsonNode.Parse(File.ReadAllText(_folder.Path("tokenizer.json")))!;
        JsonNode bos = json["added_tokens"]![0]!.DeepClone();
        (bos["id"], bos["content"]) = (Bos, "BOS");
        json["added_tokens"]!.AsArray().Add(bos);
        json["post_processor"] = !tokenizerAdds ? null : JsonNode.Parse("""
            {"type": "TemplateProcessing", "pair": [],
             "single": [{"SpecialToken": {"id": "BOS", "type_id": 0}}, {"Sequence": {"id": "A", "type_id": 0}}],
             "special_tokens": {"BOS": {"id": "BOS", "ids": [5], "tokens": ["BOS"]}}}
            """);
        edit?.Invoke(json);
        _folder.Write("tokenizer.json", json.ToJsonString());

        JsonNode settings = JsonNode.Parse(config)!;
        settings["bos_token"] = new JsonObject { ["content"] = "BOS" };
        settings["eos_token"] = "<end>";
        settings["chat_template"] ??= template;
        _folder.Write("tokenizer_config.json", settings.ToJsonString());
    }
}
