using System.Text.Json;
using Casp.Core.Tests.Verifiers;
using Casp.Problems;
using Casp.Runs;

namespace Casp.Core.Tests.Problems;

public sealed class VerifierChoiceTests : DataFileTests
{
    [Theory]
    [InlineData(@"4 ¦ \frac{1}{2} ¦ 14 (cm) ¦ x+y ¦ 2, 3 ¦ east", "math", "5 of 6 golds are numbers or formulas")]
    [InlineData("Lima ¦ brtt ¦ 1702-1714 ¦ 2031-03-05 ¦ 12 Angry Men ¦ 北京 ¦ a3", "text", "words, dates or codes")]
    [InlineData("e2e4 ¦ Nf3 ¦ U D L R ¦ Lima ¦ O-O ¦ 3 Musketeers ¦ 007", "text", "4 of 7 golds are words")]
    [InlineData("bug ¦ bug ¦ log_in ¦ bug ¦ log_in ¦ bug", "label", "2 labels that recur (bug, log_in)")]
    [InlineData("Yes ¦ No. Snails are slow.", "label", "yes or no")]
    [InlineData(
        "SELECT a FROM b ¦ select count(*) from t ¦ WITH x AS (SELECT 1) SELECT * FROM x", "sql", "SQL queries")]
    [InlineData("Select one from the menu ¦ Lima ¦ Oslo", "text", "2 of 3 golds are words")]
    [InlineData("""{"name": "Ada"} ¦ {"name": "Bo", "age": 3}""", "json", "JSON")]
    [InlineData("""{"name": "f", "arguments": {}} ¦ [f(a=1)] ¦ <tool_call>g()</tool_call> ¦ []""", "calls", "calls")]
    public void The_golds_of_the_whole_file_choose_and_the_description_says_why(string golds, string name, string why)
    {
        string rows = Rows(golds);

        ProblemFile file = Read("a.jsonl", rows);
        ProblemFile before = Read("a.jsonl", rows, new() { ChooseVerifier = false });

        Assert.All(file.Problems, problem => Assert.Equal(name, problem.Verifier));
        Assert.Contains($"verifier {name}, because", file.Description);
        Assert.Contains(why, file.Description);
        Assert.Empty(before.Problems.Select(problem => problem.Verifier).Except(["math", "json"]));
        Assert.Equal(ProblemSets.Fingerprint(before.Problems), ProblemSets.Fingerprint(file.Problems));
    }

    [Theory]
    [InlineData("""{"question": "Label it bug or login: x", "answer": "bug"}""", "label")]
    [InlineData("""{"question": "Who is older, Ann or Bo?", "answer": "Bo"}""", "text")]
    [InlineData("""{"question": "Expand x(y+1).", "answer": "xy"}""", "math")]
    [InlineData("""{"question": "Which?\n(A) cat\n(B) dog", "answer": "dog"}""", "choice")]
    [InlineData("""{"question": "q", "answer": "Lima", "verifier": "math"}""", "math")]
    [InlineData("""{"question": "q", "answer": "f(x=1)", "tools": [{"name": "f"}]}""", "calls")]
    [InlineData("""{"question": "q", "schema": "{\"type\": \"object\"}"}""", "schema")]
    [InlineData("""{"question": "q", "schema": {"type": "object"}, "answer": {"a": 1}}""", "json")]
    [InlineData("""{"question": "Fit the schema.", "answer": {"type": "object", "properties": {}}}""", "schema")]
    [InlineData("""{"question": "Write a JSON schema.", "answer": {"type": "object", "properties": {}}}""", "json")]
    public void The_prompt_and_the_other_columns_settle_what_a_gold_cannot(string row, string name) =>
        Assert.Equal(name, One(row).Verifier);

    [Fact]
    public void Each_source_of_a_mixed_file_is_chosen_for_by_itself() => Assert.Equal(
        ["math", "math", "math", "math", "text"],
        Read("a.jsonl", Rows("1 ¦ 2 ¦ 3 ¦ east") + """{"question": "q", "answer": "Lima", "data_source": "qa"}""")
            .Problems.Select(problem => problem.Verifier));

    [Fact]
    public void The_labels_of_other_rows_count_as_a_second_label() => Responses.Judge(
        Read("a.jsonl", Rows("bug ¦ bug ¦ login ¦ bug ¦ login ¦ bug")).Problems[0], "A bug.", "A login bug.");

    [Theory]
    [InlineData(""" "answers": ["NYC", "New York"] """, "nyc ¦ New York", "York")]
    [InlineData(""" "answers": {"text": ["NYC", "New York"]} """, "nyc ¦ New York", "York")]
    [InlineData(""" "answer": {"value": "NYC", "aliases": ["New York"]} """, "nyc ¦ New York", "York")]
    [InlineData(""" "answer": ["red", "blue"] """, "red, blue", "red")]
    [InlineData(""" "answer": ["red", "blue"], "verifier": "label" """, "blue and red", "red")]
    public void A_list_of_aliases_needs_one_and_any_other_list_all(string columns, string right, string wrong) =>
        Responses.Judge(One($$"""{"question": "Which?", {{columns}} }"""), right, wrong);

    private static string Rows(string golds) => string.Concat(golds.Split(" ¦ ").Select((answer, i) =>
        JsonSerializer.Serialize(new { question = $"Question {i}?", answer }) + "\n"));
}
