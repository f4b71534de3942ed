using System.Text.Json;
using Casp.Problems;
using Casp.Recipes;
using Casp.Templates;

namespace Casp.Core.Tests.Recipes;

/// <summary>The text that supervised training teaches after a prompt.</summary>
public sealed class ReplyWriterTests
{
    /// <summary>Opens a thought in the prompt, and strips it from every turn, as DeepSeek-R1's template does.</summary>
    private const string Strips = "{% for m in messages %}{{ m.role }}:{{ m.content.split('</think>')[-1] }}<end>"
        + "{% endfor %}{% if add_generation_prompt %}assistant:<think>\n{% endif %}";

    /// <summary>Closes an empty thought in the prompt, which a finished turn does not have.</summary>
    private const string Closes = "{% for m in messages %}{{ m.role }}:{{ m.content }}<end>{% endfor %}"
        + "{% if add_generation_prompt %}assistant:<think></think>{% endif %}";

    /// <summary>Ends a call with a token of its own, as Gemma 4's template does.</summary>
    private const string Hands = "{% for m in messages %}{{ m.role }}:{% if m.tool_calls %}"
        + "{{ m.tool_calls[0].function.name }}()<run>{% else %}{{ m.content }}<end>{% endif %} {% endfor %}"
        + "{% if add_generation_prompt %}assistant:{% endif %}";

    private static readonly Message Question = new("user", "q");

    private static readonly Message Calls = new("assistant", "")
    {
        ToolCalls = JsonElement.Parse("""[{"function": {"name": "add", "arguments": {"a": 1}}}]"""),
    };

    [Theory]
    [InlineData("opens-thought.jinja", "3", null, "\n</think>\n\n3", null)]
    [InlineData("opens-thought.jinja", "<think>\nt</think>3", null, "t</think>3", null)]
    [InlineData("opens-thought.jinja", "t</think>3", null, "t</think>3", null)]
    [InlineData("opens-thought.jinja", "3", "t", "t\n</think>\n\n3", null)]
    [InlineData("calls.jinja", " 3\n", null, " 3\n", null)]
    [InlineData("calls.jinja", "3", "t", "3", "does not show a turn's reasoning")]
    [InlineData(Strips, "3", null, "\n</think>\n\n3", null)]
    [InlineData(Strips, "<think>\nt\n</think>\n3", null, "t\n</think>\n3", null)]
    [InlineData(Closes, "3", null, "3", null)]
    [InlineData(Closes, "<think>t</think>3", null, "3", "closes an empty one")]
    [InlineData("Q: {{ messages[0].content }} A:", "3", null, "3", null)]
    public void A_turn_has_one_thought_which_ends(
        string template, string content, string? reasoning, string taught, string? caveat)
    {
        ReplyText reply = Writer(template).Write([Question], new("assistant", content) { Reasoning = reasoning }, []);

        Assert.Equal(taught, reply.Text);
        Assert.Equal(caveat is null, reply.Caveat is null);
        Assert.Contains(caveat ?? "", reply.Caveat?.Text ?? "");
    }

    [Theory]
    [InlineData("<think>", "3", "\n</think>\n\n3")]
    [InlineData("<think>", "<think>t</think>3", "t</think>3")]
    [InlineData("So ", "So 3", "3")]
    [InlineData("So ", "3", "3")]
    public void Only_what_follows_a_prefill_is_taught(string prefill, string content, string taught) => Assert.Equal(
        taught,
        Writer("calls.jinja", new() { Prefill = prefill }).Write([Question], new("assistant", content), []).Text);

    [Theory]
    [InlineData("calls.jinja", """<call>add {"a": 1}</call>""", "<end>\n")]
    [InlineData(Hands, "add()<run>", "")]
    public void A_call_is_taught_as_the_template_writes_it(string template, string taught, string ending)
    {
        ReplyText reply = Writer(template).Write([Question], Calls, []);

        Assert.Equal((taught, ending), (reply.Text, reply.Ending));
    }

    [Theory]
    [InlineData(Closes)]
    [InlineData(null)]
    public void A_call_that_cannot_be_shown_is_not_taught_as_silence(string? template) => Assert.Contains(
        "prompt.template", Assert.Throws<InputException>(() => Writer(template).Write([Question], Calls, [])).Message);

    [SkippableFact]
    public void With_published_templates_a_turn_is_its_sampling_prompt_and_the_rest_of_its_rendering()
    {
        JsonElement reference = JsonElement.Parse(File.ReadAllText(SharedData.Path("reference/chat-templates.json")));
        Message[] turns =
        [
            new("system", "s"), Question, new("assistant", "<think>\nt\n</think>\n\na"), Question, Calls,
            new("tool", "r"), new("assistant", "b"), Question, new("assistant", "c"),
        ];
        List<string> withoutCalls = [];
        foreach (JsonElement entry in reference.GetProperty("templates").EnumerateArray())
        {
            string name = entry.GetProperty("name").GetString()!;
            var prompts = new PromptWriter(
                new(),
                Template.Parse(entry.GetProperty("template").GetString()!, name),
                entry.GetProperty("special_tokens").Deserialize<Dictionary<string, string>>()!);
            if (Record.Exception(() => new ReplyWriter(prompts).Write(turns[..4], Calls, [])) is InputException)
            {
                withoutCalls.Add(name);
            }

            foreach (int place in (int[])(withoutCalls.Contains(name) ? [2, 8] : [2, 4, 6, 8]))
            {
                ReplyText reply = new ReplyWriter(prompts).Write(turns[..place], turns[place], []);

                Assert.Equal(prompts.Write(turns[..place], []), reply.Prompt);
                Assert.StartsWith(prompts.SpecialTokens["eos_token"], reply.Ending);
                if (name == "DeepSeek-R1-Distill")
                {
                    Assert.Equal(place == 2 ? "t\n</think>\n\na" : "\n</think>\n\nc", reply.Text);
                    continue;
                }

                Assert.Equal(
                    prompts.Render(turns[..(place + 1)], [], open: false),
                    reply.Prompt.Text + reply.Text + reply.Ending);
            }
        }

        Assert.Equal(["Qwen2-Instruct", "DeepSeek-R1-Distill", "SmolLM2-Instruct"], withoutCalls);
    }

    private static ReplyWriter Writer(string? template, PromptSettings? settings = null)
    {
        bool isFile = template?.EndsWith(".jinja", StringComparison.Ordinal) == true;
        string? source = isFile ? File.ReadAllText(Repository.Fault(template!)) : template;
        return new(new PromptWriter(
            settings ?? new(),
            source is null ? null : Template.Parse(source, "template"),
            new Dictionary<string, string> { ["eos_token"] = "<end>" }));
    }
}
