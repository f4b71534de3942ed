using System.Globalization;
using System.Numerics;
using Casp.Verifiers.Mathematics;

namespace Casp.Core.Tests.Verifiers.Mathematics;

public class MathPropertyTests
{
    private static readonly string[] Fragments = (
        @"1 0 23 4.5 1,000 1e5 . , ; : + - * / ^ _ ! % = < \le \approx \pm \mp ( ) [ ] { } \{ \} | x n f(x) e i \pi "
        + @"\frac \sqrt \binom \sin \log \max \lfloor \rfloor \infty \cup \in \text{ \text{cm} \overline{3} \dot "
        + @"° $ \$ \begin{pmatrix} \end{pmatrix} \\ & \ or and million ² \boxed{ #### <answer> </answer> answer: cups")
        .Split(' ');

    [Theory]
    [InlineData("exp")]
    [InlineData("ln")]
    [InlineData("sin")]
    [InlineData("cos")]
    [InlineData("tan")]
    [InlineData("tanh")]
    [InlineData("arcsin")]
    [InlineData("arccos")]
    [InlineData("arctan")]
    public void Functions_agree_with_doubles(string function)
    {
        var random = new Random(1);
        for (int i = 0; i < 50; i++)
        {
            int range = function is "arcsin" or "arccos" ? 999 : 9000;
            var z = new Complex(random.Next(-range, range) / 1000.0, i % 2 * random.Next(-900, 900) / 1000.0);
            Complex expected = function switch
            {
                "exp" => Complex.Exp(z),
                "ln" => Complex.Log(new Complex(z.Real, z.Imaginary + 0.0)),
                "sin" => Complex.Sin(z),
                "cos" => Complex.Cos(z),
                "tan" => Complex.Tan(z),
                "tanh" => Complex.Tanh(z),
                "arcsin" => Complex.Asin(z),
                "arccos" => Complex.Acos(z),
                _ => Complex.Atan(z),
            };
            Value actual = new Calculator(new Budget()).Apply(function, new(Exact(z.Real), Exact(z.Imaginary), true))!;
            var error = new Complex(Double(actual.Real), Double(actual.Imaginary)) - expected;
            Assert.True(error.Magnitude <= 1e-11 * (1 + expected.Magnitude), $"{function}({z})");
        }

        static Rational Exact(double x) => new((long)Math.Round(x * 1000), 1000);
        static double Double(Rational x) => Math.ScaleB((double)x.ToFixed(80), -80);
    }

    [Fact]
    public void Identities_hold_and_near_misses_do_not()
    {
        var random = new Random(2);
        for (int i = 0; i < 60; i++)
        {
            (int a, int b, int c) = (random.Next(2, 999), random.Next(2, 999), random.Next(2, 40));
            (string Gold, string Answer)[] identities =
            [
                ($@"\frac{{{(a * c) + b}}}{{{b * c}}}", $"{a}/{b} + 1/{c}"),
                ($@"{a}\sqrt{{{b}}}", $@"\sqrt{{{a * a * b}}}"),
                ($@"\ln {a * b}", $@"\ln {a} + \ln {b}"),
                ($@"\sin {2 * c}", $@"2 \sin {c} \cos {c}"),
                ($"(x + {a})(x - {b})", $"x^2 + {a - b}x - {a * b}"),
                ($"({a} + {b}i)^2", $"{(a * a) - (b * b)} + {2 * a * b}i"),
                ((a * b * 1000L).ToString("N0", CultureInfo.InvariantCulture), $"{a * b}e3"),
            ];
            foreach ((string gold, string answer) in identities)
            {
                Assert.True(Grading.Boxed(gold, answer).Correct, $"{gold} = {answer}");
                Assert.False(Grading.Boxed(gold, answer + " + 10^{-50}").Correct, $"{gold} < {answer}");
            }
        }
    }

    [Fact]
    public void Any_text_gets_a_verdict_with_a_reason()
    {
        var random = new Random(3);
        for (int i = 0; i < 5_000; i++)
        {
            string answer = Soup(random);
            Assert.NotEmpty(Grading.Response(Soup(random), i % 2 == 0 ? answer : Grading.Box(answer)).Reason);
            Assert.False(Grading.Boxed("987654321", answer).Correct, answer);
        }
    }

    private static string Soup(Random random) =>
        string.Join(random.Next(2) == 0 ? " " : "", random.GetItems(Fragments, random.Next(1, 8)));
}
