using Casp.Problems;
using Casp.Recipes;

namespace Casp.Core.Tests.Problems;

/// <summary>The conversations of ShareGPT, LLaMA-Factory and Alpaca, and which of their turns are taught.</summary>
public sealed class TurnSpellingTests : DataFileTests
{
    private const string Call = """{"type":"function","function":{"name":"f","arguments":{"a":1}}}""";
    private const string Spelled = """ "{\"name\": \"f\", \"arguments\": {\"a\": 1}}" """;
    private const string Ask = """{"role": "user", "content": "q"}""";
    private const string Say = """{"role": "assistant", "content": "a"}""";
    private const string Calls = $$"""{"role": "assistant", "tool_calls": [{{Call}}]}""";
    private const string Result = """{"role": "tool", "content": "r"}""";

    private static readonly DataOptions Sft = new() { AnswersOptional = true };

    [Fact]
    public void ShareGPT_has_a_call_its_result_and_tools_as_templates_expect_them()
    {
        Problem problem = One(File.ReadAllText(Repository.Fault("sharegpt-calls.jsonl")), Sft);

        Assert.Equal(["user", "assistant", "tool"], problem.Messages.Select(turn => turn.Role));
        Assert.Equal(
            """[{"type":"function","function":{"name":"add","arguments":{"a":1,"b":2}}}]""",
            problem.Messages[1].ToolCalls?.GetRawText());
        Assert.StartsWith("""{"type":"function","function":{"name":"add",""", problem.Tools[0].GetRawText());
        Assert.Equal([1, 3], Dialogue.Of(problem, TaughtTurns.Last).Taught);
    }

    [Theory]
    [InlineData($$"""{"from": "function_call", "value": {{Spelled}} }""", "", 1)]
    [InlineData("""{"from": "function_call", "value": {"name": "f", "arguments": "{\"a\": 1}"} }""", "", 1)]
    [InlineData($$"""{"from": "function_call", "value": [{{Call}}, {{Spelled}}] }""", "", 2)]
    [InlineData(
        """{"from": "function_call", "value": "<think>t</think><tool_call>{'name': 'f', 'args': {'a': 1}}"}""",
        "<think>t</think>",
        1)]
    [InlineData($$"""{{Say}}, {"role": "tool_call", "content": {{Spelled}} }""", "a", 1)]
    [InlineData($$"""{"role": "assistant", "content": null, "function_call": {{Spelled}} }""", "", 1)]
    [InlineData(
        $$"""
        {"role": "assistant", "content": [{"type": "text", "value": "a"}, {"type": "tool_call", "value": {{Spelled}} }]}
        """,
        "a",
        1)]
    public void Each_spelling_of_a_call_gives_the_same_turn(string turns, string words, int calls)
    {
        Problem problem = One($$"""{"messages": [{{Ask}}, {{turns}}]}""", Sft);

        Message reply = Assert.Single(problem.Reply!.Turns);
        Assert.Single(problem.Messages);
        Assert.Equal(("assistant", words), (reply.Role, reply.Content));
        Assert.Equal($"[{string.Join(',', Enumerable.Repeat(Call, calls))}]", reply.ToolCalls?.GetRawText());
    }

    [Theory]
    [InlineData("""[{"type": "reasoning", "value": "t"}, {"type": "text", "value": "a"}]""")]
    [InlineData("""[{"type": "thinking", "thinking": "t"}, {"type": "text", "text": "a"}]""")]
    [InlineData(""" "a", "reasoning_content": "t" """)]
    public void A_thought_is_kept_apart_from_the_words(string content)
    {
        Message reply =
            One($$"""{"messages": [{{Ask}}, {"role": "assistant", "content": {{content}} }]}""", Sft).Reply!.Turns[0];

        Assert.Equal(("t", "a"), (reply.Reasoning, reply.Content));
    }

    [Theory]
    [InlineData("""{"role": "user", "content": [{"type": "image_url", "value": "a.png"}]}""", "has an image")]
    [InlineData("""{"from": "function_call", "value": "add one and two"}""", "tool call that cannot be read")]
    [InlineData("""{"from": "function_call", "value": "{\"a\": 1}"}""", "tool call that cannot be read")]
    public void What_is_neither_text_nor_a_call_is_refused(string turn, string message) =>
        Assert.Contains(message, Refusal("a.jsonl", $$"""{"messages": [{{Ask}}, {{turn}}, {{Say}}]}""", Sft));

    [Theory]
    [InlineData($$""" "messages": [{{Ask}}, {{Say}}, {{Ask}}, {{Say}}]""", "3", "1 3")]
    [InlineData($$""" "messages": [{{Ask}}, {{Say}}, {{Ask}}, {{Calls}}, {{Result}}, {{Say}}]""", "3 5", "1 3 5")]
    [InlineData($$""" "messages": [{{Say}}, {{Ask}}, {{Say}}, {{Ask}}]""", "2", "2")]
    [InlineData($$""" "prompt": "q", "messages": [{{Ask}}, {{Say}}, {{Ask}}, {{Say}}]""", "3", "1 3")]
    [InlineData($$""" "prompt": [{{Ask}}], "completion": [{{Calls}}, {{Result}}, {{Say}}]""", "1 3", "1 3")]
    [InlineData($$""" "prompt": [{{Ask}}, {{Calls}}, {{Result}}], "completion": [{{Say}}]""", "3", "1 3")]
    [InlineData($$""" "prompt": [{{Ask}}, {{Say}}], "completion": " b" """, "2", "2")]
    [InlineData($$""" "prompt": "q", "response": [{{Ask}}, {{Say}}]""", "1", "1")]
    [InlineData(""" "instruction": "q", "output": "a", "history": [["q0", "a0"], ["q1", "a1"]]""", "5", "1 3 5")]
    [InlineData(
        $$""" "messages": [{{Ask}}, {"role": "assistant", "content": "bad", "weight": 0}, {{Ask}}, {{Say}}]""",
        "3",
        "3")]
    public void The_last_reply_is_taught_or_every_one(string columns, string last, string all)
    {
        Problem problem = One($"{{{columns}}}", Sft);

        Assert.Equal(last, string.Join(' ', Dialogue.Of(problem, TaughtTurns.Last).Taught));
        Assert.Equal(all, string.Join(' ', Dialogue.Of(problem, TaughtTurns.All).Taught));
    }

    [Fact]
    public void Alpacas_history_stands_between_the_system_message_and_the_question()
    {
        ProblemFile file = Read(
            "a.csv", "system,instruction,input,answer,history\ns,q,i,1,\"[['q0', 'a0']]\"\n,p,,2,[]\n");

        Assert.Equal(
            [new("system", "s"), new("user", "q0"), new("assistant", "a0"), new("user", "q\n\ni")],
            file.Problems[0].Messages);
        Assert.Equal([new("user", "p")], file.Problems[1].Messages);
        Assert.Empty(file.Notes);
    }
}
