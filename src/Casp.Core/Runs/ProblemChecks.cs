using Casp.Problems;
using Casp.Verifiers;
using Casp.Verifiers.Code;

namespace Casp.Runs;

/// <summary>
/// Shows, before any work, that a set was read rightly: its verifier can use each problem, accepts right responses
/// and refuses wrong ones. A fault in a few problems is a warning, and in most of them an error.
/// </summary>
internal sealed class ProblemChecks(BuiltInVerifiers verifiers, Action<Notice> log)
{
    private const int ProgramsSampled = 8;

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

    private static string? SeveralOutputsFault(Problem problem) => SeveralOutputs.AllowedBy(problem) is { } words
        ? $"it says {Excerpt.Quote(words)}, but its tests accept only the stored output. Leave such problems out, or "
            + "test them with asserts"
        : null;

    /// <returns>The problems that are left out.</returns>
    private Problem[] Check(string name, string verifier, Problem[] problems)
    {
        string? cannotRun = verifier == VerifierNames.Code ? verifiers.WhyCodeCannotRun() : null;
        if (VerifierNames.IsUsers(verifier) || (cannotRun is not null && !OnlyLooking))
        {
            ProblemSets.Check(problems, OnlyLooking ? null : verifiers);
            return [];
        }

        Action<Problem> read = cannotRun is null ? verifiers.Check : problem => TestColumns.Read(problem);
        var faults = new FaultCounts(name, log);
        Problem[] unusable = faults.Count(problems, "problems cannot be verified", "They are left out.", problem =>
        {
            read(problem);
            return null;
        });
        problems = [.. problems.Except(unusable)];
        if (verifier == VerifierNames.Code)
        {
            faults.Count(problems, "problems allow several outputs", "", SeveralOutputsFault, refuses: false);
        }

        if (cannotRun is not null)
        {
            log(Notice.Warning($"{name}: no test was run. {cannotRun}"));
        }
        else if (verifier == VerifierNames.Code)
        {
            CheckPrograms(name, problems);
        }
        else
        {
            new GoldChecks(verifiers, name, verifier, log) { Reassures = OnlyLooking }.Run(problems);
        }

        return unusable;
    }

    private void CheckPrograms(string name, Problem[] problems)
    {
        var counts = new FaultCounts(name, log);
        Problem[] sample = FaultCounts.Sample(problems, ProgramsSampled);
        counts.Count(sample, "sampled problems have tests that cannot be used", "", problem =>
            verifiers.Verify(problem, "```python\npass\n```").Correct
                ? "a program that does nothing passes them"
                : null);

        // A set may give its solutions in another language.
        Dictionary<Problem, string?> faults = [];
        IEnumerable<Problem> solved = problems.Where(problem => problem.Solution is not null);
        foreach (Problem problem in FaultCounts.Sample(solved, ProgramsSampled))
        {
            string? fault = FaultCounts.Try(problem, _ =>
                verifiers.Verify(problem, problem.Solution!) is { Correct: false } verdict ? verdict.Reason : null);
            if (fault?.Contains("SyntaxError", StringComparison.Ordinal) != true)
            {
                faults[problem] = fault;
            }
        }

        Problem[] failed =
            counts.Count([.. faults.Keys], "sampled reference solutions fail", "", problem => faults[problem]);
        if (OnlyLooking && failed.Length == 0)
        {
            log(faults.Count > 0
                ? $"{name}: all {faults.Count} sampled reference solutions pass."
                : $"{name}: there is no reference solution in Python to try the tests on.");
        }
    }
}
