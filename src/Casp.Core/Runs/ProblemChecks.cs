using Casp.Problems;
using Casp.Problems.Layouts;
using Casp.Verifiers;
using Casp.Verifiers.Code;
using Casp.Verifiers.Mathematics;

namespace Casp.Runs;

/// <summary>
/// Shows, before any work, that a set was read rightly: its verifier can use each problem, accepts an ideal response
/// and refuses an empty one. A fault in a few problems is a warning, and in most of them an error.
/// </summary>
internal sealed class ProblemChecks(BuiltInVerifiers verifiers, Action<Notice> log)
{
    private const int ProgramsSampled = 8;
    private const int SolutionsSampled = 100;

    /// <summary>Whether code problems may go unchecked on a machine that cannot run them.</summary>
    public bool OnlyLooking { get; init; }

    /// <summary>Refuses what cannot be used, and returns the problems that can.</summary>
    public static IReadOnlyList<Problem> Run(IReadOnlyList<Problem> problems, IVerifier? verifier, Action<Notice> log)
    {
        if (verifier is BuiltInVerifiers { ChecksProblems: true } builtIn && problems.Count > 0)
        {
            return new ProblemChecks(builtIn, log).Run(problems);
        }

        ProblemSets.Check(problems, verifier);
        return problems;
    }

    public IReadOnlyList<Problem> Run(IReadOnlyList<Problem> problems)
    {
        if (verifiers.Reward is RecipeReward reward)
        {
            problems = reward.BuiltIn.Aggregate(
                problems, (usable, part) => new ProblemChecks(part, log) { OnlyLooking = OnlyLooking }.Run(usable));
            ProblemSets.Check(problems, OnlyLooking ? null : verifiers);
            return problems;
        }

        HashSet<Problem> unusable = [];
        foreach (var set in problems.GroupBy(problem => (problem.Benchmark, Verifier: verifiers.NameFor(problem))))
        {
            string name = set.Key.Benchmark.Length > 0 ? set.Key.Benchmark : "The problems";
            unusable.UnionWith(Check(name, set.Key.Verifier, [.. set]));
        }

        return unusable.Count == 0 ? problems : [.. problems.Where(problem => !unusable.Contains(problem))];
    }

    private static Problem[] Sample(IEnumerable<Problem> problems, int count) =>
        problems.ToArray() is var all && all.Length <= count
            ? all
            : [.. Enumerable.Range(0, count).Select(i => all[(long)i * all.Length / count])];

    /// <summary>The ways in which a perfect response could give a gold. One of them must be accepted.</summary>
    private static string[] Ideal(string verifier, string gold) => verifier switch
    {
        "math" or "choice" => [$@"\boxed{{{gold}}}", $"<answer>{gold}</answer>"],
        "bbh" => [$"So the answer is {gold}."],
        "json" or "knights" or "exact" or "sql" => [$"<answer>{gold}</answer>"],
        "synlogic" when gold.Length > 0 =>
            [.. new[] { gold, $@"\boxed{{{gold}}}", $"```python\n{gold}\n```" }.Select(form =>
                $"<answer>{form}</answer>")],
        _ => [],
    };

    // "The answer is" may end a proof as well as a calculation.
    private static bool IsMarked(string solution) =>
        BoxedAnswer.Last(solution) is not null || solution.Contains("####", StringComparison.Ordinal);

    private static string AfterThinking(string text) => $"{Thinking.Open}Done.{Thinking.Close}\n{text}";

    /// <returns>The problems that are left out.</returns>
    private Problem[] Check(string name, string verifier, Problem[] problems)
    {
        string? cannotRun = verifier == "code" ? verifiers.WhyCodeCannotRun() : null;
        if (verifier == "command" || (cannotRun is not null && !OnlyLooking))
        {
            ProblemSets.Check(problems, OnlyLooking ? null : verifiers);
            return [];
        }

        Action<Problem> read = cannotRun is null ? verifiers.Check : problem => TestColumns.Read(problem);
        Problem[] unusable = Count(name, problems, "problems cannot be verified", "They are left out.", problem =>
        {
            read(problem);
            return null;
        });
        problems = [.. problems.Except(unusable)];
        if (cannotRun is not null)
        {
            log(Notice.Warning($"{name}: no test was run. {cannotRun}"));
        }
        else if (verifier == "code")
        {
            CheckPrograms(name, problems);
        }
        else
        {
            CheckGolds(name, verifier, problems);
        }

        return unusable;
    }

    private void CheckGolds(string name, string verifier, Problem[] problems)
    {
        // SynLogic's tasks each have a form of answer, which these responses may only have missed.
        string? Fault(Problem problem) =>
            verifier == "math" && GoldAnswer.IsEssay(GoldRepair.Apply(problem.Answer))
                ? "its gold is a whole text, and marks no final answer"
            : Ideal(verifier, problem.Answer).Any(text => Accepts(problem, text)) ? null
            : $"a response that gives its gold, {Excerpt.Quote(problem.Answer)}, is judged wrong";
        Problem[] tried = [.. problems.Where(problem => Ideal(verifier, problem.Answer).Length > 0)];
        Problem[] failed =
            Count(name, tried, "golds fail in an ideal response", "", Fault, refuses: verifier != "synlogic");
        if (OnlyLooking && tried.Length > 0 && failed.Length == 0)
        {
            log($"{name}: all {tried.Length:N0} golds are accepted in an ideal response.");
        }

        // Published solutions are sometimes wrong or end oddly, so only a majority is a sign of a wrong column.
        Problem[] solved = Sample(
            problems.Where(problem =>
                problem.Solution is { } text && (verifier == "countdown" || IsMarked(text))),
            SolutionsSampled);
        if (solved.Where(problem => !Accepts(problem, problem.Solution!)).ToArray() is [var first, ..] differing
            && differing.Length * 2 > solved.Length)
        {
            log(Notice.Warning(
                $"{name}: {differing.Length} of {solved.Length} sampled worked solutions are judged wrong, such as "
                + $"that of {first.Label}. Check the answer's column and the verifier."));
        }
    }

    private void CheckPrograms(string name, Problem[] problems)
    {
        Problem[] sample = Sample(problems, ProgramsSampled);
        Count(name, sample, "sampled problems have tests that cannot be used", "", problem =>
            verifiers.Verify(problem, "```python\npass\n```").Correct
                ? "a program that does nothing passes them"
                : null);

        // A set may give its solutions in another language.
        Dictionary<Problem, string?> faults = [];
        foreach (Problem problem in Sample(problems.Where(problem => problem.Solution is not null), ProgramsSampled))
        {
            string? fault = Try(problem, _ => verifiers.Verify(problem, problem.Solution!) is { Correct: false } verdict
                ? verdict.Reason
                : null);
            if (fault?.Contains("SyntaxError", StringComparison.Ordinal) != true)
            {
                faults[problem] = fault;
            }
        }

        Problem[] failed =
            Count(name, [.. faults.Keys], "sampled reference solutions fail", "", problem => faults[problem]);
        if (OnlyLooking && failed.Length == 0)
        {
            log(faults.Count > 0
                ? $"{name}: all {faults.Count} sampled reference solutions pass."
                : $"{name}: there is no reference solution in Python to try the tests on.");
        }
    }

    private bool Accepts(Problem problem, string text) => verifiers.Verify(problem, AfterThinking(text)).Correct;

    private static string? Try(Problem problem, Func<Problem, string?> fault)
    {
        try
        {
            return fault(problem);
        }
        catch (InputException error)
        {
            return error.Message;
        }
    }

    /// <summary>Reports the share of problems that have a fault, and returns them.</summary>
    private Problem[] Count(
        string name, Problem[] problems, string what, string outcome, Func<Problem, string?> fault, bool refuses = true)
    {
        (Problem Problem, string? Fault)[] failed =
            [.. problems.Select(problem => (problem, Try(problem, fault))).Where(each => each.Item2 is not null)];
        if (failed is [var (first, why), ..])
        {
            string cause = why!.StartsWith(first.Label, StringComparison.Ordinal) ? why : $"{first.Label}: {why}";
            string report = $"{name}: {failed.Length:N0} of {problems.Length:N0} {what} "
                + $"({100.0 * failed.Length / problems.Length:0.##}%). The first is {cause.TrimEnd('.')}.";
            log(refuses && failed.Length * 2 > problems.Length
                ? throw new InputException(outcome.Length > 0 ? report
                    : $"{report} Check the columns and the verifier, or go on with --set reader.check=false.")
                : Notice.Warning($"{report} {outcome}".TrimEnd()));
        }

        return [.. failed.Select(each => each.Problem)];
    }
}
