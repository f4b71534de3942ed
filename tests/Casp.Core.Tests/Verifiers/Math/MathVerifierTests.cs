using System.Text.Json;
using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Core.Tests.Verifiers.Mathematics;

public class MathVerifierTests
{
    [Theory]
    [InlineData("")]
    [InlineData(" $ $ ")]
    [InlineData(@"\boxed{}")]
    public void An_empty_gold_is_refused(string gold)
    {
        var problem = new Problem("1", "?", gold) { Location = "sums.csv:3" };
        Assert.StartsWith("sums.csv:3:", Assert.Throws<InputException>(() => Grading.Verifier.Check(problem)).Message);
        Assert.False(Grading.Boxed(gold, gold).Correct);
    }

    [Fact]
    public void A_gold_too_long_to_match_is_refused() =>
        Assert.Throws<InputException>(() => Grading.Verifier.Check(new Problem("1", "?", new string('1', 4001))));

    [Theory]
    [InlineData(@"\boxed{7}", "the same text", "7")]
    [InlineData(@"\boxed{14/2}", "an equal value", "14/2")]
    [InlineData("It is 8.", "a different value", "8")]
    [InlineData("6 or 7", "offers several answers", "6 or 7")]
    [InlineData(@"\boxed{7 +}", "the answer cannot be parsed", "7 +")]
    [InlineData("<think>7", "the thinking never ends", null)]
    [InlineData("", "no final answer", null)]
    public void A_verdict_gives_its_reason(string response, string reason, string? extracted)
    {
        Verdict verdict = Grading.Response("7", response);
        Assert.Equal((reason, extracted), (verdict.Reason, verdict.Extracted));
    }

    [Theory]
    [InlineData("What is 21 plus 15?", "36", "21 + 15", false)]
    [InlineData("What is 21 plus 15?", "36", "21 + 15 = 36", true)]
    [InlineData("What is 72 divided by 2?", "36", @"\frac{72}{2}", false)]
    [InlineData(@"Compute $\dbinom{9}{2}$.", "36", @"\binom{9}{2}", false)]
    [InlineData("Factor $x^2 - 1$.", "(x-1)(x+1)", "x^2-1", false)]
    [InlineData("Solve $2x = 10$.", "x=5", "2x=10", false)]
    [InlineData("Solve $2x = 10$.", "x=5", "x = 5.0", true)]
    [InlineData("Solve $2x > 10$.", "x>5", "2x>10", false)]
    [InlineData("3 of 4 are red. What share?", "0.75", "3/4", true)]
    [InlineData("How many subsets has a set of 10?", "1024", "2^{10}", true)]
    [InlineData("Write 42 in base 8.", "52", "52_8", true)]
    public void The_question_handed_back_is_no_answer(string question, string gold, string answer, bool correct) =>
        Assert.Equal(correct, Grading.Verifier.Verify(new Problem("1", question, gold), Grading.Box(answer)).Correct);

    [Theory]
    [InlineData("""{"error": "1e-1", "unit": "%"}""", "4.2", @"4.17\%", true)]
    [InlineData("""{"error": 0.1}""", "4.2", "4.31", false)]
    [InlineData("""{"error": null, "unit": null}""", "4.2", "4.17", false)]
    [InlineData("""{"unit": "minute"}""", "45", @"0.75 \text{ hours}", true)]
    [InlineData("""{"unit": "minute"}""", "45", @"45 \text{ hours}", false)]
    [InlineData("""{"unit": "$cm^2$"}""", "$166$", "166", true)]
    [InlineData("""{"is_multiple_answer": true}""", "100,200", "200, 100", true)]
    [InlineData("""{"is_multiple_answer": true}""", "100,200", "100200", false)]
    public void The_other_columns_count(string columns, string gold, string answer, bool correct)
    {
        var fields = JsonSerializer.Deserialize<Dictionary<string, JsonElement>>(columns)!;
        var problem = new Problem("1", [], gold) { Fields = fields };
        Assert.Equal(correct, Grading.Verifier.Verify(problem, Grading.Box(answer)).Correct);
    }

    [Fact]
    public void Thinking_that_the_prompt_opens_has_to_end()
    {
        var problem = new Problem("1", [new Message("user", "?"), new Message("assistant", "<think>\n")], "7");
        Assert.False(Grading.Verifier.Verify(problem, "7").Correct);
        Assert.True(Grading.Verifier.Verify(problem, "6</think>7").Correct);
    }

    [Theory]
    [InlineData("5^{", "5", "}", 4)]
    [InlineData("{", "7", "}", 10_000)]
    [InlineData("(", "7", ")", 1_500)]
    [InlineData("-", "7", "", 3_000)]
    [InlineData("", "9", "!", 3_000)]
    [InlineData("", "7", "/1", 1_500)]
    [InlineData(@"\sqrt", "7", "", 700)]
    [InlineData(@"\boxed{", "7", "}", 10_000)]
    [InlineData("", "1e2000000000", "", 0)]
    [InlineData("", @"\binom{10^{99}}{10^{50}}", "", 0)]
    public void What_is_too_deep_or_too_large_is_wrong(string before, string middle, string after, int times)
    {
        string[] parts = [.. Enumerable.Repeat(before, times), middle, .. Enumerable.Repeat(after, times)];
        Assert.False(Grading.Boxed("7", string.Concat(parts)).Correct);
    }

    [Fact]
    public void Work_runs_out_by_count()
    {
        string answer = "7" + string.Concat(Enumerable.Repeat("+3^{9999}-3^{9999}", 200));
        Assert.Equal("too much work to compare", Grading.Boxed("7", answer).Reason);
    }

    [Fact]
    public void Eight_threads_give_the_verdicts_of_one()
    {
        (string Gold, string Answer)[] pairs =
        [
            .. Enumerable.Range(1, 1000).Select(n => ($@"{n}\sqrt{{2}}", $@"\sqrt{{{(2 * n * n) + (n % 2)}}}")),
        ];
        Verdict[] serial = [.. pairs.Select(pair => Grading.Boxed(pair.Gold, pair.Answer))];
        Assert.Equal(500, serial.Count(verdict => verdict.Correct));
        Assert.Equal(
            serial,
            pairs.AsParallel().AsOrdered().WithDegreeOfParallelism(8).Select(p => Grading.Boxed(p.Gold, p.Answer)));
    }
}
