using System.Text.Json;
using Casp.Problems;

namespace Casp.Core.Tests.Verifiers.Mathematics;

/// <summary>
/// Agreement with the verdicts that other graders published. Every disagreement is listed by its row's index, with
/// who is right as a model labelled it.
/// </summary>
public class PublishedVerdictTests
{
    // We are right: the response has the gold in another order, notation or unit, and was published as wrong.
    private static readonly Dictionary<string, int[]> WronglyRejected = new()
    {
        ["math500"] = [383, 456, 467],
        ["minerva_math"] =
        [
            5, 10, 28, 30, 41, 43, 44, 50, 72, 84, 85, 107, 108, 124, 129, 135, 166, 175, 178, 194, 197, 198, 223, 232,
            255, 263, 265, 269,
        ],
        ["olympiadbench"] =
            [27, 101, 132, 148, 151, 166, 181, 203, 204, 207, 221, 223, 226, 269, 270, 280, 301, 303, 556],

        // Eight responses to a problem, each listed by the problem's index.
        ["qwen"] = [3, 3, 3, 3, 3, 3, 3, 3, 72],
    };

    // We are right: answers are missing, extra, cut off or off by a factor of 100, and were published as right.
    private static readonly Dictionary<string, int[]> WronglyAccepted = new()
    {
        ["olympiadbench"] = [14, 49, 66, 114, 159, 216, 248, 253, 265, 279, 288, 348],
    };

    // We are wrong: the gold is rounded and the response is not.
    private static readonly Dictionary<string, int[]> OurFaults = new() { ["minerva_math"] = [20] };

    [SkippableFact]
    public void Every_GSM8K_verdict_agrees()
    {
        (bool Published, bool Ours)[] verdicts =
        [
            .. from row in Rows("gsm8k/example_model_solutions.jsonl")
               let problem = new Problem("", Text(row, "question"), Text(row, "ground_truth").Split("A: ")[^1])
               from model in row.EnumerateObject()
               where model.Value.ValueKind == JsonValueKind.Object
               select (
                   model.Value.GetProperty("is_correct").GetBoolean(),
                   IsRight(problem, model.Value.GetProperty("solution"))),
        ];
        Assert.Equal(5276, verdicts.Length);
        Assert.Equal(0, verdicts.Count(verdict => verdict.Published != verdict.Ours));
    }

    [SkippableTheory]
    [InlineData("math500", 500)]
    [InlineData("minerva_math", 272)]
    [InlineData("olympiadbench", 675)]
    [InlineData("qwen", 800)]
    public void Math_verdicts_differ_only_where_listed(string set, int count)
    {
        JsonElement[] rows = Rows(set == "qwen" ? "math/qwen_math_cot_100.jsonl" : $"math/7B-eval-to/{set}.jsonl");
        IReadOnlyList<Problem> problems = set == "qwen"
            ? [.. rows.Select(row => new Problem("", Text(row, "question"), Text(row, "answer")))]
            : ProblemReader.Read(SharedData.Path($"data/math/{set}/test.jsonl"));
        (int Index, bool Published, bool Ours)[] verdicts =
        [
            .. rows.SelectMany((row, index) => row.GetProperty("code").EnumerateArray().Zip(
                row.GetProperty("score").EnumerateArray(),
                (response, score) => (index, score.GetBoolean(), IsRight(problems[index], response)))),
        ];
        Assert.Equal(count, verdicts.Length);
        Assert.Equal(Listed(WronglyRejected), verdicts.Where(v => v.Ours && !v.Published).Select(v => v.Index));
        Assert.Equal(
            Listed(WronglyAccepted).Concat(Listed(OurFaults)).Order(),
            verdicts.Where(v => !v.Ours && v.Published).Select(v => v.Index));

        int[] Listed(Dictionary<string, int[]> list) => list.GetValueOrDefault(set, []);
    }

    private static bool IsRight(Problem problem, JsonElement response) =>
        Grading.Verifier.Verify(problem, response.GetString()!).Correct;

    private static JsonElement[] Rows(string file) =>
        [.. File.ReadLines(SharedData.Path("data/responses/" + file)).Select(line => JsonElement.Parse(line))];

    private static string Text(JsonElement row, string name) => row.GetProperty(name).GetString()!;
}
