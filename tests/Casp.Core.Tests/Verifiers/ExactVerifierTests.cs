using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Core.Tests.Verifiers;

public sealed class ExactVerifierTests
{
    [Theory]
    [InlineData("Paris", " Paris\n", true)]
    [InlineData(" Paris ", "<think>Rome?</think>\nParis", true)]
    [InlineData("Paris", "Rome?</think>So: <answer> Paris </answer>", true)]
    [InlineData("<answer>1</answer>", "<answer>1</answer>", true)]
    [InlineData("a</think>b", "a</think>b", true)]
    [InlineData("Paris", "paris", false)]
    [InlineData("Paris", "Paris.", false)]
    [InlineData("Paris", "", false)]
    [InlineData("Paris", "<answer>Paris</answer><answer>Rome</answer>", false)]
    [InlineData("Paris", "<think><answer>Paris</answer>", false)]
    [InlineData("Paris", "<think><answer>Paris</answer></think>Rome", false)]
    public void The_answer_must_be_the_expected_text(string gold, string response, bool correct)
    {
        Verdict verdict = new ExactVerifier().Verify(new Problem("1", [], gold), response);

        Assert.Equal(correct, verdict.Correct);
        Assert.NotEmpty(verdict.Reason);
    }

    [Fact]
    public void An_empty_answer_is_refused()
    {
        var problem = new Problem("1", [], " ") { Location = "rows.csv:4" };
        InputException error = Assert.Throws<InputException>(() => new ExactVerifier().Check(problem));

        Assert.StartsWith("rows.csv:4", error.Message);
    }
}
