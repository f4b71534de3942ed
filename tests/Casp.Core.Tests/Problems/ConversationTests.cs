using System.Text.Json;
using Casp.Problems;
using Casp.Runs;
using Casp.Verifiers;

namespace Casp.Core.Tests.Problems;

/// <summary>Prefills, tools and tool calls, as the reader finds them.</summary>
public sealed class ConversationTests : DataFileTests
{
    private const string Turns =
        """[{"role": "user", "content": "q"}, {"role": "assistant", "content": "So \\boxed{4}"}]""";

    [Fact]
    public void A_prompts_last_assistant_turn_is_kept_to_be_continued()
    {
        ProblemFile file = Fault("prefill.jsonl");

        Assert.Equal(new Message("assistant", "Let me work it out.\n<think>"), file.Problems[0].Messages[^1]);
        Assert.Null(file.Problems[0].Solution);
        Assert.Contains("which the model continues", Assert.Single(file.Notes));
    }

    [Theory]
    [InlineData("prompt", """, "answer": 4, "system": "s" """, false, true)]
    [InlineData("prompt", """, "completion": " it is." """, true, true)]
    [InlineData("prompt", """, "answer": 4""", true, false)]
    [InlineData("prompt", "", false, false)]
    [InlineData("messages", """, "answer": 4""", false, false)]
    public void It_stays_the_solution_where_the_row_needs_one(string column, string more, bool sft, bool continued)
    {
        Problem problem = One($$"""{"{{column}}": {{Turns}}{{more}} }""", new() { AnswersOptional = sft });

        Assert.Equal(continued, problem.Messages[^1].Role == "assistant");
        Assert.Equal(!continued, problem.Solution == @"So \boxed{4}");
    }

    [Theory]
    [InlineData("<think>\nFirst,", true)]
    [InlineData("<think></think>So", false)]
    [InlineData("So", false)]
    public void A_prefill_opens_a_thought_with_a_tag_anywhere(string prefill, bool opens) => Assert.Equal(
        opens, Thinking.IsOpenedBy(new Problem("", [new("user", "Use <think>"), new("assistant", prefill)], "")));

    [Fact]
    public void Tools_and_calls_are_read()
    {
        ProblemFile tools = Fault("tools.jsonl");
        IReadOnlyList<Message> turns = Fault("tool-turns.jsonl").Problems[0].Messages;

        Assert.Contains("\"mul\"", Assert.Single(tools.Problems[0].Tools).GetRawText());
        Assert.Contains("never called", Assert.Single(tools.Notes));
        Assert.Contains("""{"a":6,"b":7}""", turns[1].ToolCalls?.GetRawText());
        Assert.Equal(turns, Fault("tool-turns.jsonl").Problems[0].Messages);
    }

    [Fact]
    public void OpenAIs_spelling_is_read_too()
    {
        Problem problem = One("""
            {"tools": "[{\"name\": \"mul\"}]", "answer": 42, "prompt": [{"role": "user", "content": "q"},
                {"role": "assistant", "content": null, "tool_calls": [{"function": {"arguments": "{\"a\": 6}"}}]},
                {"role": "tool", "content": "42", "tool_call_id": "c1", "name": "mul"}]}
            """);

        Assert.Single(problem.Tools);
        Assert.Equal("""[{"function":{"arguments":{"a":6}}}]""", problem.Messages[1].ToolCalls?.GetRawText());
        Assert.Equal(new Message("tool", "42") { ToolCallId = "c1", Name = "mul" }, problem.Messages[2]);
    }

    [Theory]
    [InlineData("""{"prompt": "q", "tools": ["a web browser"], "answer": 1}""", "'tools' looks like part")]
    [InlineData("""{"prompt": [{"role": "user", "content": "q", "reasoning": "r"}], "answer": 1}""", "'reasoning' of")]
    [InlineData(
        """{"answer": 1, "prompt": [{"role": "user", "content": "q"}, {"role": "assistant", "tool_calls": [{}]}]}""",
        "taught, but not continued")]
    public void What_is_left_out_is_named(string row, string note) =>
        Assert.Contains(note, Assert.Single(Read("a.jsonl", row).Notes));

    [Fact]
    public void Only_problems_that_have_them_get_another_hash()
    {
        Message turn = new("user", "q");
        var json = JsonElement.Parse("[{}]");
        Problem[] problems =
        [
            new("1", [turn], "2"),
            new("1", [turn], "2") { Tools = [json[0]] },
            new("1", [turn, new("assistant", "So")], "2"),
            new("1", [turn with { ToolCalls = json }], "2"),
            new("1", [turn with { ToolCallId = "a" }], "2"),
            new("1", [turn with { Name = "a" }], "2"),
        ];
        string[] hashes = [.. problems.Select(problem => ProblemSets.Fingerprint([problem]))];

        Assert.Equal(StoredFormat.Hash("""["1",[{"role":"user","content":"q"}],"2",null,[]]"""), hashes[0]);
        Assert.Distinct(hashes);
    }

    private static ProblemFile Fault(string name) => ProblemReader.ReadFiles([Repository.Fault(name)], new())[0];
}
