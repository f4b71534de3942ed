using Casp.Verifiers.Code;
using CsCheck;

namespace Casp.Core.Tests.Verifiers.Code;

public class OutputTests
{
    [Theory]
    [InlineData(" a \r\nb\n\n", "a\nb", true, true)]
    [InlineData("1.0  2", "1 2.00", true, true)]
    [InlineData("a  b", "a b", false, true)]
    [InlineData("1\n\n2", "1\n2", false, true)]
    [InlineData("0.333333", "0.3333333333", false, true)]
    [InlineData("0.3333", "0.3333333333", false, false)]
    [InlineData("NO", "YES", false, false)]
    [InlineData("yes", "YES", false, false)]
    [InlineData("1000000007", "1000000008", false, false)]
    [InlineData("nan", "1.5", false, false)]
    [InlineData("1 2", "1\n2", false, false)]
    [InlineData("1 2 3", "1 2", false, false)]
    [InlineData("1\n2", "1", false, false)]
    [InlineData("", "0", false, false)]
    public void Each_benchmark_has_its_rule(string actual, string expected, bool liveCodeBench, bool taco)
    {
        Assert.Equal(liveCodeBench, Output.Difference(actual, expected, Rules.LiveCodeBench) is null);
        Assert.Equal(taco, Output.Difference(actual, expected, Rules.Taco) is null);
    }

    [Fact]
    public void Decimals_match_exactly_when_their_values_do()
    {
        Gen<decimal> number = Gen.Select(Gen.Int[-3, 3], Gen.Int[0, 2], (n, k) => n * 10m / (decimal)Math.Pow(10, k));
        Gen.Select(number, number).Sample(
            (a, b) => (Output.Difference($"{a:E5}", $"{b:F3}", Rules.LiveCodeBench) is null) == (a == b),
            seed: "0N0XIzNsQ0O2",
            iter: 1000);
    }
}
