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
    [InlineData("id,response,answer\n1,2,#DIV/0!\n", "rows.jsonl:2: has no answer")]
    [InlineData("id;response;answer\n1;2.5;2,5\n", "decimal comma")]
    public void A_row_that_cannot_be_graded_is_named(string rows, string cure) =>
        Assert.Contains(cure, Command.Refuse("grade", _folder.Write("rows.jsonl", rows)), StringComparison.Ordinal);

    [Theory]
    [InlineData("id;response;answer\n1;It is 0.25;0,25\n2;1200;1.200\n")]
    [InlineData("id,response,answer\n1,-7,7-\n2,1200,1.20E+03\n")]
    [InlineData("id,response,answer\n1,3,3\n1,4,4\n")]
    public void Answers_in_a_table_are_read_as_in_a_file_of_problems(string rows)
    {
        JsonElement grade = Command.Succeed("grade", _folder.Write("rows.csv", rows), "--json").Json;

        Assert.Equal("""{"1":1}""", grade.GetProperty("pass_at_k").GetRawText());
    }

    [Fact]
    public void The_verdicts_never_replace_the_responses()
    {
        const string Rows = """{"id": 1, "response": "1", "answer": 1}""";
        string path = _folder.Write("rows.jsonl", Rows);

        Assert.Contains("overwrite an input", Command.Refuse("grade", path, "--out", path), StringComparison.Ordinal);
        Assert.Equal(Rows, File.ReadAllText(path));
    }
}
