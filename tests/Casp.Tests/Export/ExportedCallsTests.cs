using System.Text.Json;
using Casp.Chat;
using Casp.Endpoints;
using Casp.Models;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Recipes;
using Casp.Templates;
using Casp.Tests.Http;
using Casp.Text;
using Microsoft.Extensions.AI;

namespace Casp.Tests.Export;

/// <summary>A model that was trained with the built-in format of calls takes it into its export.</summary>
public sealed class ExportedCallsTests
{
    private const string ChatMl = """
        {%- for m in messages %}{{ '<|im_start|>' + m.role + '\n' + m.content + '<|end|>\n' }}{% endfor %}
        {%- if add_generation_prompt %}{{ '<|im_start|>assistant\n' }}{% endif %}
        """;

    private const string NoSystem = "{% for m in messages if m.role != 'system' %}[{{ m.content }}]<|end|>{% endfor %}";

    private static readonly IReadOnlyList<JsonElement> Tools =
        ChatMessages.ToolsFromChat([AIFunctionFactory.Create((string query) => query, "sql", "Runs <é>.")]);

    private static readonly Message[] Turns =
    [
        new("system", "Count."),
        new("user", "How many?"),
        new("assistant", "Wait.")
        {
            ToolCalls = ToolCall.Listed(((string[])["a", "b"]).Select(id =>
                (new ToolCall("sql", JsonElement.Parse("""{"query": "SELECT 'é' < \"x\""}""")), id))),
        },
        new("tool", "1") { ToolCallId = "a" },
        new("tool", "2") { ToolCallId = "b" },
        new("user", "Well?"),
    ];

    private static readonly Message[][] Conversations = [Turns, Turns[1..2], Turns[1..5]];

    [Theory]
    [InlineData(ChatMl)]
    [InlineData(NoSystem)]
    public void The_template_of_an_export_gives_the_prompts_of_training(string template)
    {
        using PromptedRun run = Run(template);
        string exported = ModelFolder.Open(run.Export()).File("tokenizer_config.json");
        string source = JsonElement.Parse(File.ReadAllText(exported)).GetProperty("chat_template").ToString();
        var writer = new PromptWriter(new(), Template.Parse(source, "exported"), new Dictionary<string, string>());

        Assert.All(Conversations, turns => Assert.EndsWith(Prompt(run, turns), writer.Write(turns, Tools).Text));
        Assert.Contains("<tool_response>\n2", Prompt(run, Turns));
    }

    [SkippableFact]
    public void So_does_llama_server()
    {
        Programs.Find("llama-server");
        using PromptedRun run = Run(ChatMl);
        using var server = new RealServer("llama-server", run.Export("run.gguf"));

        Assert.All(Conversations, turns => Assert.Equal(
            Prompt(run, turns),
            server.Post("/apply-template", new { messages = ChatTools.Turns(turns), tools = Tools })
                .GetProperty("prompt").ToString()));
    }

    /// <summary>To SQLite, an empty file is a database with no tables.</summary>
    private static PromptedRun Run(string template)
    {
        var source = new ExportSource("llama");
        return new PromptedRun(source, template, "tools.sources=sql", $"sql.database={source.Folder.Write("db", "")}");
    }

    private static string Prompt(PromptedRun run, Message[] turns)
    {
        using var format = new PromptFormat(ModelFolder.Open(run.Path), new PromptSettings());
        return format.Render(turns, Tools, runsTools: true).Text;
    }
}
