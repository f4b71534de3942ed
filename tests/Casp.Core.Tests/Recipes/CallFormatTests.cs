using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Recipes;
using Casp.Templates;

namespace Casp.Core.Tests.Recipes;

/// <summary>Tools, calls and results on their way through a template.</summary>
public sealed class CallFormatTests
{
    /// <summary>Has no system turn, and demands that the roles alternate, as Gemma 2's template does.</summary>
    private const string Strict = "{% for m in messages %}{% if m.role != ['user', 'assistant'][loop.index0 % 2] %}"
        + "{{ raise_exception('no') }}{% endif %}[{{ m.content }}]{% endfor %}";

    /// <summary>Writes a turn's words after its results, as Gemma 4's template does.</summary>
    private const string WordsLast = "{{ tools }}{% for m in messages if m.role != 'tool' %}"
        + "{% for c in m.tool_calls or [] %}<tool_call>{{ c.function | tojson }}</tool_call>"
        + "{% for r in messages if r.tool_call_id == c.id %}{{ r.content }}{% endfor %}{% endfor %}"
        + "{{ m.content }}{% endfor %}";

    private const string Arguments =
        """{"city": "Zürich, \"old\" {town}", "zip": "10115", "days": 3, "exact": false, "at": {"x": [1.5, "a"]}}""";

    private static readonly JsonElement[] Tools =
    [
        JsonElement.Parse("""
            {"type": "function", "function": {"name": "get_weather", "description": "Forecasts.", "parameters":
              {"type": "object", "properties": {"city": {"type": "string"}, "zip": {"type": "string"}}}}}
            """),
    ];

    private static readonly Message Question = new("user", "Is it warm?");

    /// <summary>Two calls whose results come in the other order, and a user who speaks straight after them.</summary>
    private static readonly Message[] Conversation =
    [
        Question,
        Calling("""{"city": "Oslo"}""", """{"city": "Rome"}"""),
        new("tool", "sunny") { ToolCallId = "call00001", Name = "get_weather" },
        new("tool", "snowy") { ToolCallId = "call00000", Name = "get_weather" },
        new("user", "Well?"),
    ];

    [SkippableFact]
    public void A_call_comes_back_from_every_published_template_and_nothing_is_dropped()
    {
        using var reference = JsonDocument.Parse(File.ReadAllText(SharedData.Path("reference/chat-templates.json")));
        List<string> builtIn = [];
        foreach (JsonElement entry in reference.RootElement.GetProperty("templates").EnumerateArray())
        {
            PromptWriter writer = Writer(entry.GetProperty("template").GetString());
            AssertCarriesTools(writer);
            if (writer.Calls!.IsBuiltIn)
            {
                builtIn.Add(entry.GetProperty("name").GetString()!);
            }
        }

        Assert.Equal(["Qwen2-Instruct", "DeepSeek-R1-Distill", "SmolLM2-Instruct"], builtIn);
    }

    [SkippableFact]
    public void What_is_appended_to_a_turn_is_what_every_published_template_writes_after_it()
    {
        string[] endings = ["<|im_end|>", "<|eot_id|>", "<|eom_id|>", "<end_of_turn>", "<｜end▁of▁sentence｜>", "</s>"];
        using var reference = JsonDocument.Parse(File.ReadAllText(SharedData.Path("reference/chat-templates.json")));
        Message[][] rounds = [[Calling("""{"city": "Oslo"}"""), Conversation[3]], [new("assistant", "No."), Question]];
        foreach (JsonElement entry in reference.RootElement.GetProperty("templates").EnumerateArray())
        {
            PromptWriter writer = Writer(entry.GetProperty("template").GetString());
            foreach (Message[] round in rounds)
            {
                FollowUp next = new FollowUpWriter(writer, endings).Write(round[0], round[1..], Tools);

                string whole = writer.Write([Question, .. round], Tools).Text;
                Assert.EndsWith(next.Ending + next.Text, whole);
                Assert.Contains(round[1].Content, next.Text);
                Assert.Matches(@"(Oslo""}}(\n</tool_call>)?|No\.)$", whole[..^(next.Ending + next.Text).Length]);
            }
        }
    }

    [Fact]
    public void A_template_that_ends_no_turn_is_refused_for_episodes() => Assert.Contains(
        "does not end the model's turn",
        Assert.Throws<InputException>(() =>
            new FollowUpWriter(Writer(Strict), ["</s>"]).Write(Calling("{}"), [Conversation[3]], Tools)).Message);

    [Theory]
    [InlineData(Strict, true)]
    [InlineData(WordsLast, false)]
    [InlineData("{{ tools }}{% for m in messages %}{{ m.content }}{% endfor %}", true)]
    [InlineData("{{ tools }}{% for m in messages %}{{ m.content }}<?>{{ m.tool_calls }}{% endfor %}.", true)]
    public void A_template_keeps_its_own_format_only_if_that_can_be_read(string template, bool isBuiltIn)
    {
        PromptWriter writer = Writer(template);

        Assert.Equal(isBuiltIn, writer.Calls!.IsBuiltIn);
        AssertCarriesTools(writer);
    }

    [Fact]
    public void The_built_in_format_follows_the_recipes_system_message_and_suffix()
    {
        PromptWriter writer = Writer(null, new() { System = "Be brief.", Suffix = " Think." });

        string prompt = writer.Write([Question, Calling("""{"city":"Oslo"}"""), Conversation[3]], Tools).Text;

        Assert.StartsWith("Be brief.\n\nYou have these tools:\n{\"type\": \"function\", ", prompt);
        Assert.EndsWith(
            "Is it warm? Think.\n\n<tool_call>\n{\"name\": \"get_weather\", \"arguments\": {\"city\": \"Oslo\"}}\n"
            + "</tool_call>\n\n<tool_response>\nsnowy\n</tool_response>",
            prompt);
    }

    [Fact]
    public void Words_stay_before_their_call_and_each_result_follows_its_own_call()
    {
        Message[] turns = [Question, Conversation[1] with { Content = "Wait." }, .. Conversation[2..4]];
        string oneCall = "{{ tools }}{% for m in messages %}{{ m.content }}{% if m.tool_calls %}"
            + "<tool_call>{{ m.tool_calls[0].function | tojson }}</tool_call>{% endif %}{% endfor %}";

        Assert.All([WordsLast, oneCall], template =>
            Assert.Matches("warm.Wait.<[^W]*Oslo.*snowy.*Rome.*sunny$", Writer(template).Write(turns, Tools).Text));
    }

    [Fact]
    public void A_prompt_that_is_in_a_chat_format_already_is_refused() => Assert.Contains(
        "cannot show tools",
        Assert.Throws<InputException>(() => Writer(Strict).Write([new("user", "[INST] Hi [/INST]")], Tools)).Message);

    private static void AssertCarriesTools(PromptWriter writer)
    {
        ReplyText reply = new ReplyWriter(writer).Write([Question], Calling(Arguments), Tools);
        ToolCall call = Assert.Single(new TurnReader(Tools).Read(reply.Prompt.Opening + reply.Text).Calls);
        string prompt = writer.Write(Conversation, Tools).Text;

        Assert.Equal("get_weather", call.Name);
        Assert.True(JsonElement.DeepEquals(JsonElement.Parse(Arguments), call.Arguments), reply.Text);
        Assert.All(["Forecasts.", "Oslo", "Rome", "sunny", "snowy", "Well?"], part => Assert.Contains(part, prompt));
    }

    private static Message Calling(params string[] arguments) => new("assistant", "")
    {
        ToolCalls = JsonSerializer.SerializeToElement(arguments.Select((given, place) => new
        {
            id = $"call0000{place}",
            type = "function",
            function = new { name = "get_weather", arguments = JsonElement.Parse(given) },
        })),
    };

    private static PromptWriter Writer(string? template, PromptSettings? settings = null)
    {
        var writer = new PromptWriter(
            settings ?? new(),
            template is null ? null : Template.Parse(template, "test"),
            new Dictionary<string, string> { ["bos_token"] = "<s>", ["eos_token"] = "</s>" });
        return writer with { Calls = CallFormat.Of(writer, offersTools: true) };
    }
}
