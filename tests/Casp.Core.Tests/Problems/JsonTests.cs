using System.Text.Json;
using Casp.Problems;
using CsCheck;

namespace Casp.Core.Tests.Problems;

public sealed class JsonTests : DataFileTests
{
    private const string A = """{"question": "a", "answer": 1.0}""";
    private const string B = """{"Question": "b", "ANSWER": "2"}""";

    [Theory]
    [InlineData($"{A}\n{B}\n")]
    [InlineData($"\uFEFF{A}\r\n\r\n \r\n\uFEFF{B}")]
    [InlineData($"{A}\r{B}\r")]
    [InlineData($"// mine\n{A},\n# and\n/* more */{B},\n")]
    [InlineData($"/**/{A}\n/*/ {A} */{B}")]
    [InlineData($"```json\n[\n{A},\n{B},\n]\n```\n")]
    [InlineData($$"""{"description": "mine", "data": [{{A}}, {{B}}]}""")]
    [InlineData($$"""{"authors": [{"name": "x"}], "questions": [{{A}}, {{B}}]}""")]
    [InlineData($$"""{"first": {{A}}, "second": {{B}} }""")]
    [InlineData("""{"question": ["a", "b"], "answer": [1, 2]}""")]
    [InlineData("""{"question": {"0": "a", "1": "b"}, "answer": {"0": 1, "1": 2}}""")]
    [InlineData($"{{\n\"question\": \"a\", // }}\n\"answer\": 1, \"x\": NaN, \"y\": [-Infinity],\n}}\n{B}")]
    public void Every_arrangement_reads_the_same(string text) =>
        Assert.Equal([("a", "1"), ("b", "2")], Pairs(Read("a.json", text)));

    [Theory]
    [InlineData($"{A}\n{{\"question\": \"b\"\n{B}\n", "a.jsonl:2: this row is not valid JSON")]
    [InlineData($"{A}\n\n{{\"question\": \"b\n{B}\n", "a.jsonl:3: this row is not valid JSON")]
    [InlineData($"{A}\n{{\"question\": ", "a.jsonl:2: this row is not valid JSON")]
    [InlineData("""{"question": "\sqrt{4}", "answer": 2}""", "Double each backslash")]
    [InlineData($"{A}\noops\u001b[2J\n", "a.jsonl:2: expected a JSON object")]
    [InlineData($"oops\n{A}\n", "a.jsonl:1: expected a JSON object")]
    [InlineData($"[{A},\n{B}", "a.jsonl:1: the list that opens here never closes")]
    [InlineData($"{A}\n/* {B}", "a.jsonl:2: the comment")]
    [InlineData("""{"question": "a", "answer": 1, "answer": 2}""", "two values for 'answer'")]
    [InlineData($$"""{"train": [{{A}}], "test": [{{B}}]}""", "several lists of rows")]
    [InlineData($$"""{"examples": [{{A}}, 3]}""", "a.jsonl, row 2: is '3'")]
    [InlineData("", "has no rows")]
    public void Broken_JSON_is_refused_at_its_line(string text, string message)
    {
        string refusal = Refusal("a.jsonl", text);
        Assert.Contains(message, refusal);
        Assert.DoesNotContain(refusal, char.IsControl);
    }

    [Fact]
    public void Fields_keep_every_column_and_every_digit()
    {
        const string Inputs = "[1.0, 1, 123456789012345678901234567890]";
        Problem problem = One($$"""{"question": "a", "answer": 1, "Inputs": {{Inputs}}, "none": null}""");
        Assert.Equal(["question", "answer", "Inputs", "none"], problem.Fields.Keys);
        Assert.Equal(Inputs, problem.Fields["inputs"].GetRawText());
    }

    [Fact]
    public void Half_a_surrogate_pair_becomes_a_replacement_character() => Assert.Equal(
        "😀 \uFFFD \\ud83d NaN",
        One("""{"question": "\ud83d\ude00 \ud83d \\ud83d NaN", "answer": 1}""").Messages[0].Content);

    [Fact]
    public void Any_rows_survive_being_written_and_read() =>
        Gen.Select(Gen.String[Gen.Char["{}[]\"\\/*,\nNaé"], 0, 500].Array[2, 300], Gen.Bool, Gen.Bool).Sample(
            (texts, asArray, indented) =>
            {
                var options = new JsonSerializerOptions { WriteIndented = indented };
                var rows = texts.Select(text => new { response = text, nested = new[] { new { text } } });
                string json = asArray
                    ? JsonSerializer.Serialize(rows, options)
                    : string.Join('\n', rows.Select(row => JsonSerializer.Serialize(row, options)));
                string path = Folder.Write("a.json", json);
                Assert.Equal(texts, RowReader.Read(path, new(), new()).Select(row => row.Text("response")));
            },
            seed: "0000000000a1",
            iter: 40,
            threads: 1);
}
