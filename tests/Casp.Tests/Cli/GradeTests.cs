using System.Text.Json;

namespace Casp.Tests.Cli;

public sealed class GradeTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Verdicts_come_in_input_order_with_pass_at_k()
    {
        string responses = _folder.Write("responses.jsonl", """
            {"id": 7, "response": "So \\boxed{\\frac{1}{2}}", "answer": 0.5}
            {"id": "b", "response": "", "answer": "3"}
            {"id": 7, "response": "It is 2.", "answer": 0.5}
            {"id": "b", "response": "4", "answer": "3"}
            """);

        Command grade = Command.Succeed("grade", responses, "--out", _folder.Path("new/verdicts.jsonl"), "--json");

        JsonElement[] verdicts =
            [.. File.ReadLines(_folder.Path("new/verdicts.jsonl")).Select(l => JsonElement.Parse(l))];
        Assert.Equal(["7", "\"b\"", "7", "\"b\""], verdicts.Select(v => v.GetProperty("id").GetRawText()));
        Assert.Equal([true, false, false, false], verdicts.Select(v => v.GetProperty("correct").GetBoolean()));
        Assert.Equal([@"\frac{1}{2}", null, "2", "4"], verdicts.Select(v => v.GetProperty("extracted").GetString()));
        Assert.All(verdicts, verdict => Assert.NotEmpty(verdict.GetProperty("reason").GetString()!));
        Assert.Equal("""{"1":0.25,"2":0.5}""", grade.Json.GetProperty("pass_at_k").GetRawText());
    }

    [Theory]
    [InlineData("""{"id": 1, "responses": ["5", "6"]}""")]
    [InlineData("""{"ID": "1", "completion": [{"message": {"content": "5"}}, {"text": "6"}]}""")]
    [InlineData("id;Response\n1;5\n1;6\n")]
    public void Responses_join_their_problems_by_id(string rows)
    {
        string problems = _folder.Write("problems.csv", "id,question,answer\n0,1+1?,2\n1,2+3?,5\n");

        Command grade = Command.Succeed("grade", _folder.Write("responses", rows), "--data", problems, "--json");

        Assert.Equal("""{"1":0.5,"2":1}""", grade.Json.GetProperty("pass_at_k").GetRawText());
        Assert.Contains("1 of 2 problems have no response", grade.Error, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("""{"id": 1, "response": null, "answer": 1}""", "rows.jsonl:1: 'response' holds no response")]
    [InlineData("""{"id": 1, "reply": "1", "answer": 1}""", "--response-column")]
    [InlineData("""{"id": 1, "response": "1"}""", "rows.jsonl:1: has no answer")]
    public void A_row_that_cannot_be_graded_is_named(string rows, string cure) =>
        Assert.Contains(cure, Command.Refuse("grade", _folder.Write("rows.jsonl", rows)), StringComparison.Ordinal);

    [Fact]
    public void The_verdicts_never_replace_the_responses()
    {
        const string Rows = """{"id": 1, "response": "1", "answer": 1}""";
        string path = _folder.Write("rows.jsonl", Rows);

        Assert.Contains("overwrite an input", Command.Refuse("grade", path, "--out", path), StringComparison.Ordinal);
        Assert.Equal(Rows, File.ReadAllText(path));
    }
}
