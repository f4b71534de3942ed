using Casp.Problems;
using Casp.Runs;
using Casp.Verifiers;
using Casp.Verifiers.Deciding;

namespace Casp.Evaluation;

/// <summary>Verifies stored responses in parallel, and sums them up by problem.</summary>
internal static class Grading
{
    public static Verdict[] Verify(
        StoredResponse[] responses, IVerifier verifier, Action<int> progress, CancellationToken cancel)
    {
        ProblemSets.Check([.. responses.Select(response => response.Problem).Distinct()], verifier);
        return new Grader(verifier)
            .Grade(responses.Select(response => new RewardRequest(response.Problem, response.Text)), cancel, progress);
    }

    /// <summary>Warns if the verdicts suggest that Casp has guessed wrongly what counts as right.</summary>
    public static void CheckRule(StoredResponse[] responses, Verdict[] verdicts, IVerifier verifier, Action<Notice> log)
    {
        IEnumerable<(string, Verdict[])> groups = responses.Zip(verdicts)
            .GroupBy(pair => (pair.First.Problem.Benchmark, pair.First.Problem.Id))
            .Select(group => ($"problem '{group.Key.Id}'", group.Select(pair => pair.Second).ToArray()));
        RuleCheck.Of(verifier)?.Observe(groups, warning => log(Notice.Warning(warning)));
    }

    /// <summary>The same for all the samples of these problems that an evaluation's folder holds.</summary>
    public static void CheckRule(string folder, IEnumerable<Problem> problems, IVerifier verifier, Action<Notice> log)
    {
        if (RuleCheck.Of(verifier) is not RuleCheck check)
        {
            return;
        }

        ILookup<(string, string), Verdict> verdicts = EvaluationFolder.ReadSamples(folder)
            .ToLookup(sample => (sample.Benchmark, sample.Id), sample => sample.Outcome().Verdict);
        check.Observe(
            problems.Select(problem => (problem.Label, verdicts[(problem.Benchmark, problem.Id)].ToArray())),
            warning => log(Notice.Warning(warning)));
    }

    /// <summary>pass@K up to the fewest responses that a problem has. The result's temperature means nothing.</summary>
    public static TemperatureResult Summarize(
        StoredResponse[] responses, Verdict[] verdicts, IReadOnlyList<Problem>? problems, Action<Notice> log)
    {
        (string, ProblemResult Result)[] results =
        [
            .. responses.Zip(verdicts)
                .GroupBy(pair => (pair.First.Problem.Benchmark, pair.First.Problem.Id), pair => (pair.Second, true))
                .Select(all => (all.Key.Benchmark, ProblemResult.Of(all.Key.Id, [.. all]))),
        ];
        if (problems?.Count > results.Length)
        {
            log(Notice.Warning(
                $"{problems.Count - results.Length} of {problems.Count} problems have no response, and are not "
                + "counted."));
        }

        (int least, int most) = (results.Min(each => each.Result.Samples), results.Max(each => each.Result.Samples));
        if (least < most)
        {
            log($"Problems have from {least} to {most} responses, so the mean stops at pass@{least}.");
        }

        return TemperatureResult.Of(0, results);
    }
}
