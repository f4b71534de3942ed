using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Layouts;
using Casp.Problems.Rows;
using Casp.Verifiers;
using Casp.Verifiers.Data;
using Casp.Verifiers.Mathematics;

namespace Casp.Runs;

/// <summary>
/// Tries a verifier on the golds of one set. It must accept each in the forms that a model would write, and refuse it
/// once it is changed.
/// </summary>
internal sealed class GoldChecks(BuiltInVerifiers verifiers, string set, string verifier, Action<Notice> log)
{
    private const int GoldsSampled = 200;
    private const int SolutionsSampled = 100;

    /// <summary>Published sets have a few golds that fit in no sentence. Over one in this many is a fault.</summary>
    private const int GoldsPerOddOne = 20;

    private readonly FaultCounts _faults = new(set, log);

    /// <summary>Whether to say so when all is well.</summary>
    public bool Reassures { get; init; }

    private bool WantsShortGolds =>
        verifier is VerifierNames.Math or VerifierNames.Text or VerifierNames.Label or VerifierNames.Bbh;

    /// <summary>For responses that exist already, only refuses golds that explain instead of answering.</summary>
    public static void BeforeGrading(IEnumerable<Problem> problems, BuiltInVerifiers verifiers, Action<Notice> log)
    {
        if (!verifiers.ChecksProblems || verifiers.Reward is not null)
        {
            return;
        }

        foreach (var set in problems.DistinctBy(problem => (problem.Benchmark, problem.Id)).GroupBy(verifiers.NameFor))
        {
            new GoldChecks(verifiers, "The problems", set.Key, log).CheckBrevity([.. set]);
        }
    }

    public void Run(Problem[] problems)
    {
        // SynLogic's tasks each have a form of answer, which these responses may only have missed.
        Problem[] tried = [.. problems.Where(problem => GoldForms.Ideal(verifier, problem).Length > 0)];
        Problem[] failed = _faults.Count(
            tried, "golds fail in an ideal response", "", IdealFault, refuses: verifier != VerifierNames.SynLogic);
        Problem[] explained = CheckBrevity([.. tried.Except(failed)]);

        Problem[] sample = FaultCounts.Sample(problems.Except(failed).Except(explained), GoldsSampled);
        int faults = failed.Length + explained.Length;
        if (sample.Count(problem => FormFault(problem) is not null) > sample.Length / GoldsPerOddOne)
        {
            _faults.Count(sample, "sampled golds fail as a model would write them", "", FormFault, refuses: false);
            faults++;
        }

        // A schema that requires nothing accepts {} by its author's choice.
        bool refuses = verifiers.JudgesGolds && verifier != VerifierNames.Schema;
        faults += _faults.Count(sample, "sampled problems accept a wrong answer", "", ChangeFault, refuses).Length;
        faults += WarnOfSentences(sample) ? 1 : 0;
        if (verifier == VerifierNames.Schema)
        {
            _faults.Count(sample, "sampled prompts do not show their schema", "", SchemaFault, refuses: false);
        }

        if (Reassures && tried.Length > 0 && faults == 0)
        {
            log($"{set}: all {tried.Length:N0} golds are accepted in an ideal response.");
            int changed = sample.Count(problem => GoldForms.Wrong(verifier, problem).Length > 0);
            if (changed > 0)
            {
                log($"{set}: {changed:N0} of them were also tried in other forms, and were refused once changed.");
            }
        }

        CheckSolutions(problems);
    }

    // "The answer is" may end a proof as well as a calculation.
    private static bool IsMarked(string solution) =>
        BoxedAnswer.Last(solution) is not null || solution.Contains("####", StringComparison.Ordinal);

    private static string? SchemaFault(Problem problem)
    {
        JsonElement? required = JsonText.Member(SchemaVerifier.SchemaOf(problem), "required");
        string? unseen = required is not { ValueKind: JsonValueKind.Array } keys ? null : keys.EnumerateArray()
            .Select(CellText.Of)
            .FirstOrDefault(key => !problem.Messages.Any(turn => turn.Content.Contains(key, StringComparison.Ordinal)));
        return unseen is null
            ? null
            : $"it requires the key {Excerpt.Quote(unseen)}, which the model is not told. Put the schema in the prompt";
    }

    private bool Accepts(Problem problem, string text) =>
        verifiers.Verify(problem, $"{Thinking.Open}Done.{Thinking.Close}\n{text}").Correct;

    private string? IdealFault(Problem problem)
    {
        if (verifier is VerifierNames.Math or VerifierNames.Text && GoldAnswer.IsEssay(Expected(problem)))
        {
            return "its gold is a whole text, and marks no final answer";
        }

        return GoldForms.Ideal(verifier, problem).Any(text => Accepts(problem, text))
            ? null
            : $"a response that gives its gold, {Excerpt.Quote(problem.Answer)}, is judged wrong";
    }

    private string? FormFault(Problem problem) =>
        GoldForms.Usual(verifier, problem).FirstOrDefault(text => !Accepts(problem, text)) is { } refused
            ? $"the {verifier} verifier judges {Excerpt.Quote(refused)} wrong"
            : null;

    private string? ChangeFault(Problem problem) =>
        GoldForms.Wrong(verifier, problem).FirstOrDefault(text => Accepts(problem, text)) is { } accepted
            ? $"the {verifier} verifier judges {Excerpt.Quote(accepted)} right"
                + (problem.Answer.Length > 0 ? $", though the gold is {Excerpt.Quote(problem.Answer)}" : "")
            : null;

    /// <summary>The part of a gold that this verifier looks for.</summary>
    private string Expected(Problem problem) => verifier switch
    {
        VerifierNames.Math => GoldRepair.Apply(problem.Answer),
        VerifierNames.Label => LabelSet.LabelsOf(problem.Answer, problem.StoredAnswer)[0],
        _ => GoldAnswer.WithoutReason(problem.Answer),
    };

    private Problem[] CheckBrevity(Problem[] problems)
    {
        string? Fault(Problem problem) => WantsShortGolds && GoldAnswer.IsExplained(Expected(problem))
            ? $"no response would repeat {Excerpt.Quote(problem.Answer)} word for word. Keep the answer alone in its "
                + "column, or end the text with '#### ANSWER'"
            : null;
        return _faults.Count(problems, "golds explain their answer", "", Fault, verifiers.JudgesGolds);
    }

    private bool WarnOfSentences(Problem[] sample)
    {
        const int LongestName = 8;
        bool IsSentence(string gold) =>
            gold is [.., '.' or '!' or '?'] ? GoldAnswer.IsWorking(gold) : gold.Split(' ').Length > LongestName;

        int sentences = verifier == VerifierNames.Text ? sample.Count(problem => IsSentence(Expected(problem))) : 0;
        if (sentences * 2 > sample.Length)
        {
            log(Notice.Warning(
                $"{set}: most golds are sentences, and a response is right only if it has the same words. If another "
                + "wording can be right, give a reward of your own with "
                + $"{Spelling.Of("--reward", "reward.functions")}."));
        }

        return sentences * 2 > sample.Length;
    }

    // Published solutions are sometimes wrong or end oddly, so only a majority is a sign of a wrong column.
    private void CheckSolutions(Problem[] problems)
    {
        Problem[] solved = FaultCounts.Sample(
            problems.Where(problem =>
                problem.Solution is { } text && (verifier == VerifierNames.Countdown || IsMarked(text))),
            SolutionsSampled);
        if (solved.Where(problem => !Accepts(problem, problem.Solution!)).ToArray() is [var first, ..] differing
            && differing.Length * 2 > solved.Length)
        {
            log(Notice.Warning(
                $"{set}: {differing.Length} of {solved.Length} sampled worked solutions are judged wrong, such as "
                + $"that of {first.Label}. Check the answer's column and the verifier."));
        }
    }
}
