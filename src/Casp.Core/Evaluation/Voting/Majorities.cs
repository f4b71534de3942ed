using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Statistics;

namespace Casp.Evaluation.Voting;

/// <summary>Works out an evaluation's maj@K from the answers in its stored samples.</summary>
internal static class Majorities
{
    /// <summary>For an evaluation of these problems.</summary>
    public static EvaluationResults AddTo(
        EvaluationResults results, string folder, IEnumerable<Problem> problems, Settings settings)
    {
        ILookup<(string, string), Problem> byId = problems.ToLookup(problem => (problem.Benchmark, problem.Id));
        AnswerGroups? Groups(string benchmark, string id)
        {
            Problem problem = byId[(benchmark, id)].First();
            string verifier = AnswerGroups.VerifierOf(settings, problem.Verifier);
            try
            {
                return verifier == VerifierNames.Code ? null : AnswerGroups.For(verifier, problem, settings);
            }
            catch (InputException)
            {
                // The user's own verifier has judged these queries, and Casp has no database to compare them on.
                return null;
            }
        }

        return AddTo(results, folder, Groups);
    }

    /// <summary>For an evaluation of which only the record is at hand. That is too little to compare queries.</summary>
    public static EvaluationResults AddTo(EvaluationResults results, string folder, Provenance made, Settings settings)
    {
        Dictionary<string, string> guesses = [];
        AnswerGroups? Groups(string benchmark, string id)
        {
            string? named = made.Hash(Input.VerifierOfBenchmark(benchmark));
            if (named is null && !guesses.TryGetValue(benchmark, out named))
            {
                guesses[benchmark] = named = VerifierByReasons(folder, benchmark);
            }

            string verifier = AnswerGroups.VerifierOf(settings, named);
            bool comparable = VerifierNames.All.Contains(verifier)
                && verifier is not (VerifierNames.Code or VerifierNames.Sql);
            return comparable ? AnswerGroups.For(verifier) : null;
        }

        return AddTo(results, folder, Groups);
    }

    /// <summary>An early record names no verifier, but the reasons in its verdicts show which one gave them.</summary>
    private static string VerifierByReasons(string folder, string benchmark) => EvaluationFolder.ReadSamples(folder)
        .Where(sample => sample.Benchmark == benchmark)
        .Select(sample => sample.Reason switch
        {
            "an equal value" or "a different value" => VerifierNames.Math,
            "the same data" => VerifierNames.Json,
            "every field is right" => VerifierNames.Fields,
            "every role is right" => VerifierNames.Knights,
            "gives the expected result" => VerifierNames.Sql,
            string reason when reason.StartsWith("passed ", StringComparison.Ordinal) => VerifierNames.Code,
            _ => null,
        })
        .FirstOrDefault(verifier => verifier is not null) ?? VerifierNames.Exact;

    private static EvaluationResults AddTo(
        EvaluationResults results, string folder, Func<string, string, AnswerGroups?> groups)
    {
        ILookup<(double, string, string), Ballot> ballots = EvaluationFolder.ReadSamples(folder).ToLookup(
            sample => (sample.Temperature, sample.Benchmark, sample.Id),
            sample => new Ballot(sample.Index, sample.Extracted, sample.Correct));

        BenchmarkResult Count(double temperature, BenchmarkResult set)
        {
            Ballot[][] cast =
            [
                .. set.Problems.Select(problem => ballots[(temperature, set.Name, problem.Id)]
                    .Where(ballot => ballot.Index < problem.Samples).DistinctBy(ballot => ballot.Index)
                    .OrderBy(ballot => ballot.Index).ToArray()),
            ];
            if (!CanVote(set, cast))
            {
                return set;
            }

            List<ProblemResult> problems = [];
            foreach ((ProblemResult problem, Ballot[] own) in set.Problems.Zip(cast))
            {
                if (groups(set.Name, problem.Id) is not AnswerGroups equal)
                {
                    return set;
                }

                problems.Add(problem with { MajorityAtK = Estimate(own, equal) });
            }

            return set with { Problems = problems };
        }

        TemperatureResult[] temperatures =
        [
            .. results.Temperatures.Select(each =>
                each.WithMajorities([.. each.Benchmarks.Select(set => Count(each.Temperature, set))])),
        ];
        return results with { Temperatures = temperatures };
    }

    /// <summary>Whether all the samples are there, and their verifier is one that extracts answers.</summary>
    private static bool CanVote(BenchmarkResult set, Ballot[][] cast)
    {
        IEnumerable<Ballot> all = cast.SelectMany(own => own);
        return set.Problems.Zip(cast).All(pair => pair.First.Samples > 1 && pair.Second.Length == pair.First.Samples)
            && all.Any(ballot => ballot.Answer is not null)
            && !all.Any(ballot => ballot is { Correct: true, Answer: null });
    }

    private static Dictionary<int, double> Estimate(Ballot[] ballots, AnswerGroups groups)
    {
        int[] ks = PassAtK.Ks(ballots.Length);
        if (!ballots.Any(ballot => ballot.Correct))
        {
            return ks.ToDictionary(k => k, _ => 0.0);
        }

        Votes[] answers =
        [
            .. ballots.GroupBy(ballot => groups.Of(ballot.Answer)).Where(group => group.Key is not null)
                .Select(group => new Votes(group.Count(), group.Count(ballot => ballot.Correct))),
        ];
        return ks.Zip(MajorityVote.Estimate(ballots.Length, answers, ks)).ToDictionary();
    }

    private sealed record Ballot(int Index, string? Answer, bool Correct);
}
