using Casp.Verifiers.Logic;

namespace Casp.Core.Tests.Verifiers.Logic;

public sealed class ArithmeticTests
{
    [Theory]
    [InlineData("7 % 3", "1")]
    [InlineData("-7 % 3", "2")]
    [InlineData("7 % -3", "-2")]
    [InlineData("-7 % -3", "-1")]
    [InlineData("-6 % 3", "0")]
    [InlineData("-2.5 % (2/3)", "1/6")]
    [InlineData("1 / -.75", "-4/3")]
    [InlineData("1 % 0", null)]
    [InlineData("1 / (2 - 2)", null)]
    [InlineData("1.2.3", null)]
    public void Values_are_exact_and_remainders_have_the_sign_of_the_divisor(string expression, string? value) =>
        Assert.Equal(value, Arithmetic.Evaluate(expression).Value?.ToString());
}
