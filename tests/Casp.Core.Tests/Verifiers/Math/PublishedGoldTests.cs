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
        string[] sets = ["data/math", "data/verl", "data/arithmetic"];
        Problem[] all = [.. sets.SelectMany(set => ProblemReader.Read(SharedData.Path(set)))];
        Problem[] problems = [.. all.Where(p => p.Answer.Length > 0).DistinctBy(p => p.Answer)];
        List<string> faults = [];
        var random = new Random(1);
        int unparsed = 0;
        int perturbed = 0;
        int crossed = 0;
        foreach (Problem problem in problems)
        {
            Grading.Verifier.Check(problem);
            Expect(problem, problem.Answer, true);
            var gold = new Gold(problem);
            if (gold.Tree is null)
            {
                unparsed++;
                output.WriteLine($"UNPARSED {problem.Answer}");
            }

            foreach (string changed in Perturb(problem.Answer))
            {
                perturbed++;
                Expect(problem, changed, false);
            }

            foreach (Problem other in random.GetItems(problems, 10).Where(other => other != problem))
            {
                crossed++;
                Expect(problem, other.Answer, false);
            }
        }

        output.WriteLine($"{all.Length} rows, {problems.Length} golds, {unparsed} compared as text only");
        output.WriteLine($"{perturbed} perturbed, {crossed} golds of other rows");
        output.WriteLine(string.Join('\n', faults));
        Assert.Empty(faults);

        void Expect(Problem problem, string answer, bool correct)
        {
            if (Grading.Verifier.Verify(problem, Grading.Box(answer)).Correct != correct)
            {
                faults.Add($"FAULT {problem.Answer} ¦ {answer}");
            }
        }
    }

    // Each run of digits in turn is raised by three; then something is added at either end.
    private static IEnumerable<string> Perturb(string gold) => Digits().Matches(gold)
        .Select(run => gold.Remove(run.Index, run.Length).Insert(run.Index, Raise(run.Value)))
        .Concat([$"{gold} + 1", $"{gold}, 98765", $@"98765 \text{{ or }} {gold}"]);

    private static string Raise(string digits) =>
        (BigInteger.Parse(digits, CultureInfo.InvariantCulture) + 3).ToString(CultureInfo.InvariantCulture);

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Digits();
}
