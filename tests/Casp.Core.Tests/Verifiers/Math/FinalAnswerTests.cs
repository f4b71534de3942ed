using Casp.Problems;
using Casp.Verifiers.Mathematics;

namespace Casp.Core.Tests.Verifiers.Mathematics;

public class FinalAnswerTests
{
    [Theory]
    [InlineData("21 + 15 = 36", true)]
    [InlineData("The sum of 21 and 15 is 36. This is bec", true)]
    [InlineData("35 or 36", false)]
    [InlineData("<think>36", false)]
    public void The_last_number_counts(string response, bool correct) =>
        Assert.Equal(correct, new MathVerifier().Verify(new Problem("1", "", "036"), response).Correct);
}
