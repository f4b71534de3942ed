using System.Text.Json;
using Casp.Problems;
using Casp.Verifiers;
using Casp.Verifiers.Logic;

namespace Casp.Core.Tests.Verifiers.Logic;

public sealed class BbhVerifierTests
{
    private const string Question =
        "Which is a film?\nOptions:\n(A) A Quiet Pond\n(B) Red Kite\n(C) 12/25/1937\nInput: ( [ {";

    private static readonly BbhVerifier Verifier = new();

    [Theory]
    [InlineData("(B)", "Kites fly. So the answer is (B).")]
    [InlineData("(B)", "The answer is **(B)**.")]
    [InlineData("(B)", "**Answer:** B")]
    [InlineData("(B)", "### Final Answer\r\n\r\n**B) Red Kite**\r\n")]
    [InlineData("(B)", "The correct option is:\n\n**(B) Red Kite**\n\nExplanation:\n(A) is a pond.\n(C) is a date.")]
    [InlineData("(B)", @"The final answer is $\boxed{\text{(B)}}$. I hope it is correct.")]
    [InlineData("(B)", "<think>The answer is (A).</think><answer>b</answer>\n<answer>(b)</answer>")]
    [InlineData("(B)", "The answer is (A). Wait, that is a pond. The answer is option B.")]
    [InlineData("(B)", "The answer is (B), not (A), because (C) is a date. This answer is certain.")]
    [InlineData("(B)", "The answer is \"Red Kite\".")]
    [InlineData("(B)", "So the answer is (B).\n\nQ: Which is a pond?\nA: So the answer is (A).")]
    [InlineData("(B)", "(B) Red Kite\n\nThe others are no films.")]
    [InlineData("(B)", "(A) is a pond.\nSo the only film here is **(B) Red Kite**.")]
    [InlineData("(B)", "B")]
    [InlineData("B", "The answer is (B)")]
    [InlineData("(A)", "The answer is A Quiet Pond.")]
    [InlineData("(C)", "Answer: 12/25/1937")]
    [InlineData("Yes", "So the answer is yes.")]
    [InlineData("Yes", "Yes, there is no way to end up elsewhere.")]
    [InlineData("no", "Goals belong to football.\nSo the sentence is **not plausible**.")]
    [InlineData("No", "Is it yes or no? The answer is: No")]
    [InlineData("False", "not True = False. The expression is `False`.")]
    [InlineData("invalid", "**Answer:** The argument is not deductively valid.")]
    [InlineData("valid", "It follows.\n\nTherefore, the argument is valid.")]
    [InlineData("-11520", "The answer is −11,520.")]
    [InlineData("24", "A = 46 and B = 22.\nA - B = 46 - 22 = 24")]
    [InlineData("24", "\\[\n\\boxed{24}\n\\]")]
    [InlineData("14", "1. Apples: 9\n2. Pears: 5\n\nYou have **14** fruits in total.")]
    [InlineData("14", "I have fourteen fruits.")]
    [InlineData("} ] )", "So the answer is } ] ).")]
    [InlineData("} ] )", "The answer is:\n```text\n}])\n```")]
    [InlineData("} ] )", @"$\boxed{} ] )}$")]
    [InlineData("} ] )", @"\boxed{\} ] )}")]
    [InlineData("} ] )", "The completed sequence is: `( [ { } ] )`")]
    [InlineData("is it&t no o'dell", "The answer is **is, it&t, no, O'Dell**.")]
    [InlineData("ant bee cow", "Here is the sorted list:\n\n1. ant\n2. bee\n3. cow")]
    [InlineData("ant bee cow", @"\boxed{\text{ant bee cow}}")]
    [InlineData("Kites, Inc", "So the answer is Kites, Inc.")]
    public void Right_answers_are_accepted(string gold, string response)
    {
        Verdict verdict = Verifier.Verify(new Problem("1", Question, gold), response);

        Assert.True(verdict.Correct, verdict.ToString());
    }

    [Theory]
    [InlineData("(A)", "(B)", "The answer is (A) or (B).")]
    [InlineData("(A)", "(B)", "The answer is (A) and (B).")]
    [InlineData("(A)", "(B)", "The answer is A/B")]
    [InlineData("(A)", "(B)", "Answer: A, B")]
    [InlineData("(A)", "(B)", "The answer is **(A)**, but it could also be **(B)**.")]
    [InlineData("(A)", "(B)", "The answer is (A).\nOr maybe (B).")]
    [InlineData("(A)", "(B)", "The answer is either (A) or (B).")]
    [InlineData("(A)", "(B)", "The answer is (A) or the answer is (B).")]
    [InlineData("(A)", "(B)", "The answer is (A) Red Kite.")]
    [InlineData("(A)", "(B)", @"$\boxed{A}$ or $\boxed{B}$")]
    [InlineData("(A)", "(B)", @"\boxed{A}, \boxed{B}")]
    [InlineData("(A)", "(B)", "<answer>(A) (B)</answer>")]
    [InlineData("(A)", "(B)", "(A) A Quiet Pond\n(B) Red Kite")]
    [InlineData("(A)", "(B)", "It is **(A)** or **(B)**.")]
    [InlineData("(A)", "(B)", "The answer is not (A).")]
    [InlineData("(A)", "(B)", "The answer is a film.")]
    [InlineData("(A)", "(B)", "(A) is wrong.")]
    [InlineData("(A)", "(B)", "<think>The answer is (A).")]
    [InlineData("(A)", "(B)", "")]
    [InlineData("Yes", "No", "The answer is yes or no.")]
    [InlineData("Yes", "No", "Yes and no.")]
    [InlineData("Yes", "No", "Yes\nNo")]
    [InlineData("Yes", "No", "No one can tell.")]
    [InlineData("valid", "invalid", "I cannot tell whether it is valid.")]
    [InlineData("valid", "invalid", "The answer is yes.")]
    [InlineData("True", "False", "Let us see.\nnot not False = not True = False")]
    [InlineData("14", "15", "The answer is 14 or 15.")]
    [InlineData("14", "15", "The answer is 14-15.")]
    [InlineData("14", "15", "The answer is 14, 15")]
    [InlineData("14", "145", "The answer is 14.5")]
    [InlineData("14", "1", "The answer is -14.")]
    [InlineData("14", "1", "1. Count the apples.")]
    [InlineData("] )", ") ]", "The answer is ] ) or ) ].")]
    [InlineData("] )", "]", "The answer is ] ) ).")]
    [InlineData("ant bee", "bee ant", "The answer is ant bee cow.")]
    public void Hedges_and_near_misses_are_wrong_for_either_gold(string gold, string other, string response)
    {
        Assert.All([gold, other], answer =>
        {
            Verdict verdict = Verifier.Verify(new Problem("1", Question, answer), response);
            Assert.False(verdict.Correct, verdict.ToString());
            Assert.NotEmpty(verdict.Reason);
        });
    }

    [Fact]
    public void An_empty_target_is_refused() => Assert.StartsWith(
        "rows.jsonl:7", Assert.Throws<InputException>(() => Verifier.Check(Rows.Parse("{}"))).Message);

    [SkippableFact]
    public void Published_responses_get_the_published_verdicts()
    {
        string[] files = Directory.GetFiles(SharedData.Path("data/responses/bbh-code-davinci-002-cot"), "*.json");
        Assert.Equal(10, files.Length);
        Assert.All(files, file =>
        {
            JsonElement[] outputs = Items(file, "outputs");
            bool[] ours = [.. outputs.Select(row => Verifier.Verify(ProblemOf(row), Text(row, "prediction")).Correct)];
            JsonElement metrics = JsonElement.Parse(File.ReadAllText(file[..^5] + "_eval_metrics.jsonl"));

            Assert.Empty(outputs.Where((row, i) => ours[i] != AuthorsRule(row))
                .Select(row => Text(row, "target") + " | " + string.Concat(Text(row, "prediction").TakeLast(150))));
            Assert.Equal(metrics.GetProperty("accuracy").GetDouble(), ours.Average(right => right ? 100 : 0), 1e-9);
        });
    }

    [SkippableFact]
    public void Every_published_target_is_accepted_and_its_neighbour_is_not()
    {
        string[] files = Directory.GetFiles(SharedData.Path("data/logic/bbh"), "*.json");
        string[] styles = ["So the answer is @.", "**Answer:** **@**", @"$\boxed{@}$", "<answer>@</answer>", "@"];
        Assert.Equal(27, files.Length);
        Assert.All(files, file =>
        {
            Problem[] problems = [.. Items(file, "examples").Select(ProblemOf)];
            foreach ((Problem problem, Problem next) in problems.Zip([.. problems.Skip(1), problems[0]]))
            {
                foreach (string style in styles)
                {
                    string response = style.Replace("@", problem.Answer);
                    Assert.True(Verifier.Verify(problem, response).Correct, response);
                    Assert.True(Verifier.Verify(next, response).Correct == (next.Answer == problem.Answer), response);
                }
            }
        });
    }

    private static bool AuthorsRule(JsonElement row)
    {
        string answer = Text(row, "prediction").Split("So the answer is ")[^1].Trim();
        return (answer.EndsWith('.') ? answer[..^1] : answer) == Text(row, "target");
    }

    private static JsonElement[] Items(string file, string key) =>
        [.. JsonElement.Parse(File.ReadAllText(file)).GetProperty(key).EnumerateArray()];

    private static Problem ProblemOf(JsonElement row) => Rows.Parse(row.GetRawText(), Text(row, "target"));

    private static string Text(JsonElement row, string key) => row.GetProperty(key).GetString()!;
}
