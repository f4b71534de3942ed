using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Verifiers;
using Casp.Verifiers.Data;

namespace Casp.Core.Tests.Verifiers;

/// <summary>JSON by field and by schema, and tool calls. ¦ parts responses, and ⏎ is a line break.</summary>
public sealed class DataAnswerTests
{
    private const string Arguments = """{"city": "Oslo, NO", "days": 3, "zip": "150", "hot": false, "at": [1, 2]}""";
    private const string Call = $$"""{"name": "weather", "arguments": {{Arguments}}}""";
    private const string Keywords = "weather(city='Oslo, NO', days=3, zip=\"150\", hot=False, at=[1, 2])";

    [Theory]
    [InlineData("""{"b": {"d": [1, 2], "c": "x"}, "a": 1.0, "e": null}""", 1.0)]
    [InlineData("""{"a": 1, "b": {"c": "y", "d": [1, 2]}}""", 0.75)]
    [InlineData("""{"a": 1, "b": {"c": "x", "d": [1, 2, 3]}}""", 0.8)]
    [InlineData("""{"a": 1, "b": "x"}""", 0.25)]
    [InlineData("""{"a": 2, "a": 1, "b": {"c": "x", "d": [1, 2]}}""", 0.75)]
    [InlineData("{}", 0)]
    [InlineData("a is 1", 0)]
    public void Fields_earn_their_share_and_only_all_are_right(string response, double reward)
    {
        Verdict verdict =
            new FieldsVerifier().Verify(new Problem("1", "q", """{"a": 1, "b": {"c": "x", "d": [1, 2]}}"""), response);
        Assert.Equal((reward == 1, reward), (verdict.Correct, verdict.Reward));
    }

    [Theory]
    [InlineData(
        """
        {"type": "object", "required": ["age"], "additionalProperties": false, "x-note": 1,
         "properties": {"age": {"$ref": "#/$defs/n"}, "born": {"format": "date"}, "$ref": {"format": "own"}},
         "$defs": {"n": {"type": "integer", "minimum": 0}}}
        """,
        """{"age": 3} ¦ Here:⏎```json⏎{"age": 3, "born": "2031-03-05", "$ref": "}"}⏎```""",
        """{"age": -1} ¦ {"age": "3"} ¦ {} ¦ {"age": 3, "x": 1} ¦ {'age': 3} ¦ {"age": 3,} ¦ {"age": 3, "born": "x"}"""
            + """ ¦ {"age": "x", "age": 3} ¦ {"age": -1e999} ¦ 3""")]
    [InlineData(
        """
        {"$schema": "http://json-schema.org/draft-04/schema#", "type": "array",
         "items": {"minimum": 0, "exclusiveMinimum": true}}
        """,
        "[1]", "[0]")]
    [InlineData(
        """{"type": "object", "required": ["n"], "properties": {"next": {"$ref": "#"}}}""",
        """{"n": 1, "next": {"n": 2}}""", """{"n": 1, "next": {}}""")]
    [InlineData(
        """{"type": "json_schema", "json_schema": {"name": "x", "schema": {"type": "array", "minItems": 1}}}""",
        "[1]", "[] ¦ {}")]
    public void Any_JSON_that_fits_the_schema_is_right(string schema, string right, string wrong) =>
        Responses.Judge(WithSchema(schema), right, wrong);

    [Theory]
    [InlineData("""{"type": "object", "properties": {"a": {"$ref": "other.json"}}}""", "Nothing is fetched")]
    [InlineData("""{"type": "object", "properties": {"a": {"$ref": "#/$defs/gone"}}}""", "not within it")]
    [InlineData("""{"type": "object", "properties": {"a": {"type": "text"}}}""", "cannot be used")]
    [InlineData("""{"type": "object", "properties": {"a": {"pattern": "("}}}""", "cannot be used")]
    [InlineData("""{"$ref": "#"}""", "cannot be used")]
    [InlineData("""{"anyOf": [{"$ref": "#/$defs/a"}], "$defs": {"a": {"not": {"$ref": "#"}}}}""", "cannot be used")]
    [InlineData("""{"tables": []}""", "has no JSON schema")]
    public void A_schema_that_is_broken_or_refers_outside_is_refused(string schema, string message) => Assert.Contains(
        message, Assert.Throws<InputException>(() => new SchemaVerifier().Check(WithSchema(schema))).Message);

    [Theory]
    [InlineData($"Let me look.\n<tool_call>\n{Call}\n</tool_call>")]
    [InlineData(
        "<tool_call>\n<function=weather>\n<parameter=city>\nOslo, NO\n</parameter>\n<parameter=days>\n3\n</parameter>\n"
        + "<parameter=zip>\n150\n</parameter>\n<parameter=hot>\nFalse\n</parameter>\n<parameter=at>\n[1, 2]\n"
        + "</parameter>\n</function>\n</tool_call>")]
    [InlineData($$"""<|python_tag|>{"name": "weather", "parameters": {{Arguments}}}<|eom_id|>""")]
    [InlineData($$"""{"name": "weather", "parameters": {{Arguments}}}""")]
    [InlineData(
        """<|tool_call>call:weather{at:[1,2],city:<|"|>Oslo, NO<|"|>,days:3,hot:false,zip:<|"|>150<|"|>}<tool_call|>"""
        + "<|tool_response>")]
    [InlineData("call:weather{at:[1,2],city:Oslo, NO,days:3,hot:false,zip:150}")]
    [InlineData(
        "<start_function_call>call:weather{at:[1,2],city:<escape>Oslo, NO<escape>,days:3,hot:false,"
        + "zip:<escape>150<escape>}<end_function_call>")]
    [InlineData($"<|tool_call_start|>[{Keywords}]<|tool_call_end|>")]
    [InlineData($"[{Keywords}]")]
    [InlineData($"<function_calls>{Keywords}</function_calls>")]
    [InlineData($$"""[TOOL_CALLS][{"name": "weather", "arguments": {{Arguments}}, "id": "abcdefghi"}]""")]
    [InlineData($"[TOOL_CALLS]weather[ARGS]{Arguments}")]
    [InlineData($"weather{Arguments}")]
    [InlineData($"<|tool_call|>[{Call}]")]
    [InlineData($"functools[{Call}]")]
    [InlineData($"I will call:\n```json\n[{Call}]\n```")]
    public void A_call_is_read_in_each_familys_format(string response)
    {
        var problem = new Problem("1", "q", $"[{Call}]");
        var verifier = new CallsVerifier();

        Verdict verdict = verifier.Verify(problem, response);

        Assert.True(verdict.Correct, verdict.ToString());
        Assert.Equal(verifier.Verify(problem, Call).Extracted, verdict.Extracted);
        Assert.False(verifier.Verify(problem, response.Replace('3', '4')).Correct);
        Assert.False(verifier.Verify(problem, response.Replace("weather", "climate")).Correct);
    }

    [Theory]
    [InlineData(
        """[{"type": "function", "function": {"name": "f", "arguments": "{\"a\": 1}"}}, {"name": "g"}]""",
        """[g(), f(a=1.0)] ¦ <tool_call>{"name": "f", "arguments": {"a": 1}}</tool_call><tool_call>g()</tool_call>"""
            + " ¦ [TOOL_CALLS]f[ARGS]{\"a\": 1}[TOOL_CALLS]g[ARGS]{}",
        "[f(a=1)] ¦ [f(a=1), g(), g()] ¦ [f(a='1'), g()] ¦ [f(a=1, b=2), g()] ¦ [f(a=2, a=1), g()] ¦ [f(1), g()]"
            + " ¦ <tool_call>f(a=1) g()</tool_call><tool_call>{ ¦ <think>[f(a=1), g()]")]
    [InlineData(
        "[]", "No tool can tell that. ¦ []",
        """[f()] ¦ <tool_call>{"name": ¦ Sure: {"name": "f", "arguments": {}} ¦  """)]
    public void Calls_may_come_in_any_order_but_none_may_be_missing_or_extra(string gold, string right, string wrong) =>
        Responses.Judge(new Problem("1", "q", gold) { Verifier = "calls" }, right, wrong);

    [Fact]
    public void No_text_makes_the_reader_of_calls_throw()
    {
        string[] pieces =
        [
            "<tool_call>", "</tool_call>", "[TOOL_CALLS]", "call:f{", "<function=f>", "</function>", "<parameter=a>",
            "</parameter>", "f(", "a=", "a:", "1", "'", "\"", "\\", "<|\"|>", "{", "}", "[", "]", ")", ",",
            "\"name\":", "\"f\"", "1e999", "\n",
        ];
        var random = new Random(1);
        var reader = new ToolCallReader();

        CallsRead[] read =
        [
            .. Enumerable.Range(0, 20_000)
                .Select(_ => reader.Read(string.Concat(random.GetItems(pieces, random.Next(10))))),
        ];

        Assert.Contains(read, each => each.Calls.Count > 0);
        Assert.All(
            read.SelectMany(each => each.Calls), call => Assert.Equal(JsonValueKind.Object, call.Arguments.ValueKind));
    }

    private static Problem WithSchema(string schema) => new("1", "q", "")
    {
        Verifier = "schema",
        Fields = new Dictionary<string, JsonElement> { ["schema"] = JsonElement.Parse(schema) },
    };
}
