using Casp.Evaluation.Voting;
using Casp.Verifiers.Mathematics;

namespace Casp.Core.Tests.Evaluation;

public class AnswerGroupsTests
{
    private static readonly string[][] Equal =
    [
        ["1/2", "0.5", @"\frac{2}{4}", @"\dfrac12", "x = 0.5"],
        ["1/3", "0.333333"],
        ["0.33"],
        ["1000", "1,000", "10^3", "1000.0"],
        ["-7", "-7.0", "-14/2"],
        ["0", "0.0", "3-3"],
        ["123456789"],
        ["123456790"],
        [@"2\sqrt{2}", @"\sqrt{8}"],
        ["(x+1)^2", "x^2+2x+1"],
        ["(1, 4)", @"\left(1, \frac{8}{2}\right)"],
        ["(4, 1)"],
        ["11, 12", "12, 11"],
        [@"\pm 9", "9, -9"],
        ["x > 3", @"(3, \infty)"],
        ["y = 2x + 1", "2x - y + 1 = 0"],
        [@"25\%", "0.25"],
        [@"6 \text{ m}", @"600 \text{ cm}", "6"],
        ["2 + 3i", "3i + 2"],
        [@"\text{Paris}", "paris"],
        ["B", "(B)", @"\text{B}"],
    ];

    [Fact]
    public void Math_answers_count_together_as_the_verifier_compares_them()
    {
        var groups = AnswerGroups.For("math");

        string?[][] names = [.. Equal.Select(set => set.Select(groups.Of).Distinct().ToArray())];

        Assert.All(Equal, set => Assert.All(set, answer => Assert.True(MathVerifier.Means(set[0], answer), answer)));
        Assert.All(names, set => Assert.NotNull(Assert.Single(set)));
        Assert.Equal(Equal.Length, names.Select(set => set[0]).Distinct().Count());
    }

    [Fact]
    public void Signatures_hide_no_equal_pair_from_the_verifier()
    {
        var random = new Random(2);
        string Term() => random.Next(5) switch
        {
            0 => $"{random.Next(-3, 7)}",
            1 => $@"\frac{{{random.Next(1, 7)}}}{{{random.Next(1, 4)}}}",
            2 => $"{random.Next(4)}.5",
            3 => $@"\sqrt{{{random.Next(1, 10)}}}",
            _ => $"{random.Next(1, 3)}x + {random.Next(1, 3)}x",
        };

        int equal = 0;
        for (int trial = 0; trial < 1500; trial++)
        {
            string form = ((string[])["#", "(#, 2)", @"\{#, 2\}", "y = #"])[random.Next(4)];
            string one = form.Replace("#", Term(), StringComparison.Ordinal);
            string other = form.Replace("#", Term(), StringComparison.Ordinal);
            var groups = AnswerGroups.For("math");
            bool same = MathVerifier.Means(one, other) || MathVerifier.Means(other, one);

            Assert.True(same == (groups.Of(one) == groups.Of(other)), $"{one} and {other}");
            equal += same && one != other ? 1 : 0;
        }

        Assert.True(equal > 20);
    }

    [Theory]
    [InlineData("json", """{"a": 1.50, "b": [2]}""", """{'b': [2.0], 'a': 1.5}""", true)]
    [InlineData("json", "[1, 2]", "[2, 1]", false)]
    [InlineData("json", "[1]", """["1"]""", false)]
    [InlineData("knights", "Ada is a knave, Bo is a knight", "Bo is a knight, Ada is a knave", true)]
    [InlineData("exact", "0.5", "1/2", false)]
    public void Other_answers_are_compared_in_their_own_way(string verifier, string one, string other, bool same)
    {
        var groups = AnswerGroups.For(verifier);

        Assert.Equal(same, groups.Of(one) == groups.Of(other));
        Assert.NotNull(groups.Of(one));
    }
}
