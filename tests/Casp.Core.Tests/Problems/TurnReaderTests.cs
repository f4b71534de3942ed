using System.Text.Json;
using Casp.Problems.Calls;

namespace Casp.Core.Tests.Problems;

/// <summary>Reading a turn whose calls are to be run.</summary>
public sealed class TurnReaderTests
{
    private const string Json = """{"name": "f", "arguments": {"zip": "10115", "n": 3}}""";
    private const string Tagged = $"<tool_call>\n{Json}\n</tool_call>";

    private static readonly TurnReader Reader = new(
    [
        JsonElement.Parse("""
            {"function": {"name": "f", "parameters": {"properties": {"zip": {"type": ["string", "null"]}}}}}
            """),
    ]);

    private static readonly string[] Marked =
    [
        Tagged,
        "<tool_call>\n<function=f>\n<parameter=zip>\n10115\n</parameter>\n<parameter=n>\n3\n</parameter>\n</function>\n"
            + "</tool_call>",
        """<|tool_call>call:f{zip:<|"|>10115<|"|>,n:3}<tool_call|>""",
        "<start_function_call>call:f{zip:<escape>10115<escape>,n:3}<end_function_call>",
        "<|tool_call_start|>[f(zip='10115', n=3)]<|tool_call_end|>",
        """<function_calls>f(zip="10115", n=3)</function_calls>""",
        """[TOOL_CALLS]f[ARGS]{"zip": "10115", "n": 3,}""",
        $"[TOOL_CALLS][{Json}]",
        $"<|tool_call|>[{Json}]",
        $"<|python_tag|>{Json}",
        $"functools[{Json}]",
    ];

    [Fact]
    public void Each_format_gives_its_words_and_its_call_and_no_part_of_the_call_comes_early()
    {
        (string Before, string Call)[] turns =
        [
            .. Marked.Select(call => ("", call)),
            .. Marked.Select(call => ($"<think>Or {Tagged}?</think>\nIf a < b, [I] look.", call)),
            ("", Json),
            ("<think>So.</think>", Json),
        ];
        foreach ((string before, string call) in turns)
        {
            string turn = $"{before}\n{call}";

            TurnRead read = Reader.Read(turn);

            Assert.Equal((before, "f"), (read.Text, Assert.Single(read.Calls).Name));
            Assert.Equal("""{"zip":"10115","n":3}""", read.Calls[0].Arguments.GetRawText());
            Assert.All(
                Enumerable.Range(before.Length, call.Length + 2),
                length => Assert.Equal(before, TurnReader.BeforeCalls(turn[..length]).TrimEnd()));
        }
    }

    [Theory]
    [InlineData("f(n=3)")]
    [InlineData("""{"name": "Ada"}""")]
    [InlineData($"You could send {Json}")]
    [InlineData($"<think>{Tagged}")]
    [InlineData($"<|channel>thought\n{Tagged}<channel|>No.")]
    [InlineData($"[THINK]{Tagged}[/THINK]No.")]
    [InlineData($"{Tagged}\n<tool_call>\n{{\"name\": ")]
    [InlineData("Write <tool_call> before a call. ")]
    public void A_turn_that_only_looks_like_a_call_is_text(string turn)
    {
        TurnRead read = Reader.Read(turn);

        Assert.Equal((turn, 0), (read.Text, read.Calls.Count));
    }

    [Fact]
    public void Arguments_that_are_nested_too_deeply_for_a_tool_are_text() =>
        Assert.Empty(Reader.Read($"<tool_call>f(n={new string('[', 70)}{new string(']', 70)})").Calls);

    [Fact]
    public void Words_between_and_after_calls_are_kept_and_a_marked_call_may_name_any_tool()
    {
        TurnRead read = Reader.Read($"One. {Tagged} Two. <|tool_call>call:g{{}}<tool_call|>\nDone.");

        Assert.Equal("One.\nTwo.\nDone.", read.Text);
        Assert.Equal(["f", "g"], read.Calls.Select(call => call.Name));
    }

    [Fact]
    public void What_is_given_early_always_begins_the_final_text()
    {
        string[] parts = [.. Marked, Json, "<think>", "</think>", "<tool_call>", "<", "[", "{", "fun", " ", "\n", "a"];
        var random = new Random(1);
        for (int round = 0; round < 300; round++)
        {
            string turn = string.Concat(random.GetItems(parts, random.Next(1, 5)));
            string text = Reader.Read(turn).Text;

            Assert.All(Enumerable.Range(0, turn.Length + 1), length =>
                Assert.StartsWith(TurnReader.BeforeCalls(turn[..length]).TrimEnd(), text, StringComparison.Ordinal));
        }
    }
}
