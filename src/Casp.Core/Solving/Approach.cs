using Casp.Evaluation.Voting;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;

namespace Casp.Solving;

/// <summary>How one problem is to be solved, which is settled before any response is drawn.</summary>
internal sealed class Approach
{
    private readonly Settings _settings;
    private readonly string _reader;

    private Approach(Problem problem, IVerifier verifier, string named)
    {
        Problem = problem;
        _settings = SettingsOf(verifier) ?? Recipe.Default.Settings;
        _reader = AnswerGroups.VerifierOf(_settings, named);
        IsChecked = Checks.NeedsNoGold(verifier, problem);
        if (IsChecked)
        {
            verifier.Check(problem);
            return;
        }

        // This finds a missing database now.
        _ = AnswerGroups.For(_reader, problem, _settings);
        if (Checks.HasGold(problem))
        {
            try
            {
                verifier.Check(problem);
                IsMeasured = true;
            }
            catch (InputException e)
            {
                GoldFault = problem.Answer.Length > 0 ? e.Message : null;
            }
        }
    }

    public Problem Problem { get; }

    /// <summary>Whether a check chooses the response. If not, the majority does.</summary>
    public bool IsChecked { get; }

    /// <summary>Whether the majority's response is compared with a gold.</summary>
    public bool IsMeasured { get; }

    /// <summary>Why the problem's gold cannot be used, which leaves it unmeasured. Null if there is no fault.</summary>
    public string? GoldFault { get; }

    /// <summary>An approach for each problem.</summary>
    /// <exception cref="InputException">A problem's check cannot run, or its answers cannot be compared.</exception>
    public static Approach[] Plan(IReadOnlyList<Problem> problems, IVerifier verifier)
    {
        // Golds choose the verifier, so a row without one is left at the default. It is read as its set is.
        Dictionary<string, string> usual = problems
            .Where(problem => problem.Answer.Length > 0 && !Checks.NeedsNoGold(verifier, problem))
            .GroupBy(problem => problem.Benchmark, problem => problem.Verifier)
            .ToDictionary(set => set.Key, set => set.CountBy(name => name).MaxBy(name => name.Value).Key);
        string Named(Problem problem) => problem is { Answer: "", Verifier: VerifierNames.Math }
            ? usual.GetValueOrDefault(problem.Benchmark, problem.Verifier)
            : problem.Verifier;

        return [.. problems.Select(problem => new Approach(problem, verifier, Named(problem)))];
    }

    public Attempt Begin(int tries, bool distinct) => IsChecked
        ? new CheckedAttempt(Problem, tries, distinct)
        : new VotedAttempt(
            Problem, tries, new(_reader, Problem), AnswerGroups.For(_reader, Problem, _settings), IsMeasured);

    private static Settings? SettingsOf(IVerifier verifier) => verifier switch
    {
        BuiltInVerifiers builtIn => builtIn.Settings,
        WeightedReward sum => sum.Parts.Select(part => SettingsOf(part.Verifier)).OfType<Settings>().FirstOrDefault(),
        _ => null,
    };
}
