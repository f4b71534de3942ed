using System.Globalization;
using System.Numerics;
using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Verifiers.Mathematics;
using Xunit.Abstractions;

namespace Casp.Core.Tests.Verifiers.Mathematics;

public partial class PublishedGoldTests(ITestOutputHelper output)
{
    [SkippableFact]
    public void Every_gold_matches_itself_and_no_neighbour()
    {
        SlowTests.Mark();
        string[] sets = ["data/math", "data/verl", "data/arithmetic"];
        Problem[] all = [.. sets.SelectMany(set => ProblemReader.Read(SharedData.Path(set)))];
        Problem[] problems = [.. all.DistinctBy(problem => problem.Answer)];
        foreach (Problem problem in problems)
        {
            Grading.Verifier.Check(problem);
        }

        // A gold whose braces do not pair up cannot be put in a box, so it is tagged.
        Assert.All(problems, problem => Assert.True(
            BoxedAnswer.Last(Grading.Box(problem.Answer)) is null
                ? Grading.Verifier.Verify(problem, $"<answer>{problem.Answer}</answer>").Correct
                : Accepts(problem, problem.Answer),
            problem.Answer));

        (Problem Problem, string Answer)[] changed = [.. problems.SelectMany(p => Perturb(p.Answer), (p, a) => (p, a))];
        Assert.Empty(changed.Where(Accepts).Select(pair => pair.Answer));

        // Another row may have the same gold in other notation, which here always has the same letters and digits.
        var random = new Random(1);
        (Problem Problem, string Answer)[] crossed =
        [
            .. problems.SelectMany(p => random.GetItems(problems, 5).Where(q => q != p), (p, q) => (p, q.Answer)),
        ];
        (Problem Problem, string Answer)[] equal = [.. crossed.Where(Accepts)];
        Assert.All(equal, pair => Assert.Equal(Characters(pair.Problem.Answer), Characters(pair.Answer)));

        int unparsed = problems.Count(problem => new Gold(problem).Tree is null);
        output.WriteLine($"{all.Length} rows, {problems.Length} golds, {unparsed} compared as text only");
        output.WriteLine($"{changed.Length} perturbed, {crossed.Length} golds of other rows, {equal.Length} equal");
        Assert.InRange(unparsed, 0, 10);
    }

    private static bool Accepts((Problem Problem, string Answer) pair) => Accepts(pair.Problem, pair.Answer);

    private static bool Accepts(Problem problem, string answer) =>
        Grading.Verifier.Verify(problem, Grading.Box(answer)).Correct;

    private static string Characters(string gold) => string.Concat(Notational().Replace(gold, "").Order());

    // Each run of digits in turn is raised by three; then something is added at either end.
    private static IEnumerable<string> Perturb(string gold) => Digits().Matches(gold)
        .Select(run => gold.Remove(run.Index, run.Length).Insert(run.Index, Raise(run.Value)))
        .Concat([$"{gold} + 1", $"{gold}, 98765", $@"98765 \text{{ or }} {gold}"]);

    private static string Raise(string digits) =>
        (BigInteger.Parse(digits, CultureInfo.InvariantCulture) + 3).ToString(CultureInfo.InvariantCulture);

    [GeneratedRegex(@"\\(?:text|d?frac|circ|left|right)|[^a-zA-Z1-9-]")]
    private static partial Regex Notational();

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Digits();
}
