using Casp.Problems;
using Casp.Verifiers;
using Casp.Verifiers.Logic;
using CsCheck;

namespace Casp.Core.Tests.Verifiers.Logic;

public sealed class CountdownVerifierTests
{
    private static readonly CountdownVerifier Verifier = new();
    private static readonly Problem Twelve = Rows.Parse("""{"nums": [3, 5, 2, 4], "target": 12}""");

    [Theory]
    [InlineData("(3+5)*2-4")]
    [InlineData("4 * 3 / (5 - 2) * 1\n(5 + 3) × 2 − 4 = 12")]
    [InlineData("<think>3+5=9</think> <answer> (3 + 5) * 2 - 4 </answer> Done.")]
    [InlineData(@"So $\boxed{\frac{4}{2} \times 5 + 3 - 1}$, no: $\boxed{\left(3+5\right) \cdot 2 - 4 = 12}$.")]
    [InlineData(@"\boxed{\dfrac{3+5}{2} \cdot 4 - 4}<answer>-4 + 2*(3+5)</answer>")]
    [InlineData("The answer is **(3+5)*2-4**.")]
    [InlineData("**Answer:** (3+5) x 2 - 4 = 16 - 4 = 12")]
    [InlineData("```\n12 = (3+5)*2-4\n```")]
    [InlineData("3+5=8, 8*2=16, 16-4=12")]
    [InlineData(@"$(3+5) \times 2 - 4 = \boxed{12}$")]
    [InlineData("- 3+5=8\n- 8*2=16\n- 16-4=\\boxed{12}")]
    [InlineData("3+5=8;2*8=16;16-4=12;")]
    [InlineData("Let me see.\r\nStep 1: 3 + 5 = 8\r\nStep 2: 8 * 2 = 16\r\nStep 3: 16 - 4 = 12.")]
    [InlineData("1. 3+5=8\n2. 8*2=16\n3. 16-4=12")]
    [InlineData("<answer>3-5=-2, 2--2=4, 4*4=16</answer><answer>2-5=-3, 3--3=6, 6*4=24</answer>", 24)]
    [InlineData("3/2=1.5, 1.5*4=6, 6+5=11", 11)]
    public void Right_answers_are_accepted(string response, int target = 12)
    {
        Verdict verdict = Verifier.Verify(Rows.Parse("""{"nums": [3, 5, 2, 4]}""", $"{target}"), response);

        Assert.True(verdict.Correct, verdict.Reason);
    }

    [Theory]
    [InlineData("", "no expression")]
    [InlineData("<think>(3+5)*2-4", "no expression")]
    [InlineData("3*4+5-2 or (3+5)*2-4", "no expression")]
    [InlineData("12", "exactly once")]
    [InlineData("3*4", "exactly once")]
    [InlineData("3*4+(5-5)*2", "exactly once")]
    [InlineData("3+5*2-4 = 12", "makes 9, not 12")]
    [InlineData("(3+5)*2-4 = 13", "false equation")]
    [InlineData("3*4*(5%2)", "operator")]
    [InlineData("4**2-5+3", "not an arithmetic")]
    [InlineData("4/(5-3-2)", "divides by zero")]
    [InlineData("(3+5)*2-4)", "not an arithmetic")]
    [InlineData("3+5=9, 9*2=16, 16-4=12", "step 1 is wrong")]
    [InlineData("3+3=6, 6*2=12", "step 1 uses a number")]
    [InlineData("3+5=8, 8+4=12", "every number")]
    [InlineData("3+5=8, 5*2=10, 8+4=12", "step 2 uses a number")]
    [InlineData("3+5=8, 8*2=16, 16+4=20", "makes 20")]
    [InlineData("3+5=8, 8*2=16, 16-4=12, 12*1=12", "step 4 uses a number")]
    [InlineData("3+5=8, 8*2-4=12", "step 2 is not of the form")]
    [InlineData("3++5=8, 8*2=16, 16-4=12", "step 1 is not of the form")]
    [InlineData("3+=\n3+5=8\n8*2=16\n16-4=12", "step 1 is not of the form")]
    [InlineData("3+5=8, 8*2=1 6, 16-4=12", "step 2 is not of the form")]
    public void Wrong_answers_get_their_reason(string response, string reason)
    {
        Verdict verdict = Verifier.Verify(Twelve, response);

        Assert.False(verdict.Correct);
        Assert.Contains(reason, verdict.Reason);
    }

    [Theory]
    [InlineData("8/(3-8/3)", true)]
    [InlineData(@"\boxed{\frac{8}{3-\frac{8}{3}}}", true)]
    [InlineData("8/3=8/3, 3-8/3=1/3, 8/(1/3)=24", true)]
    [InlineData("8/3=2.67, 3-2.67=0.33, 8/0.33=24", false)]
    public void Arithmetic_is_exact(string response, bool correct) =>
        Assert.Equal(correct, Verifier.Verify(Rows.Parse("""{"nums": [3, 3, 8, 8]}""", "24"), response).Correct);

    [Theory]
    [InlineData("""{"Numbers": "[3, 5]", "Target": "8"}""")]
    [InlineData("""{"nums": "3 5", "target": 8.0}""")]
    [InlineData("""{"reward_model": {"ground_truth": {"numbers": [3, 5], "target": 8}}}""")]
    [InlineData("""{"nums": null, "reward_model": {"ground_truth": "{\"nums\": [3, 5], \"target\": 8}"}}""")]
    public void Each_layout_is_read(string row) => Assert.True(Verifier.Verify(Rows.Parse(row), "3+5=8").Correct);

    [Theory]
    [InlineData("""{"target": 8}""", "nums")]
    [InlineData("""{"nums": [3, "five"], "target": 8}""", "nums")]
    [InlineData("""{"nums": [3, 5]}""", "target")]
    public void A_row_without_the_puzzle_is_refused(string row, string column)
    {
        string message = Assert.Throws<InputException>(() => Verifier.Check(Rows.Parse(row))).Message;

        Assert.StartsWith("rows.jsonl:7", message);
        Assert.Contains(column, message);
    }

    [Fact]
    public void Both_forms_agree_with_integer_arithmetic()
    {
        Gen.Select(Gen.Int[1, 99].Array[4], Gen.Char["+-*"].Array[3]).Sample(
            (numbers, operators) =>
            {
                long value = numbers[0];
                string expression = $"{value}";
                List<string> steps = [];
                foreach ((int number, char sign) in numbers.Skip(1).Zip(operators))
                {
                    long next = sign == '*' ? value * number : value + (sign == '+' ? number : -number);
                    steps.Add($"{value}{sign}{number}={next}");
                    expression = $"({expression}){sign}{number}";
                    value = next;
                }

                string row = $$"""{"nums": [{{string.Join(',', numbers.Order())}}]}""";
                foreach (string response in new[] { expression, string.Join(',', steps) })
                {
                    Assert.True(Verifier.Verify(Rows.Parse(row, $"{value}"), response).Correct, response);
                    Assert.False(Verifier.Verify(Rows.Parse(row, $"{value + 1}"), response).Correct, response);
                }
            },
            seed: "0000000000aa",
            iter: 300,
            threads: 1);
    }
}
