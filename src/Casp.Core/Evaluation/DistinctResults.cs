using Casp.Statistics;
using Casp.Verifiers;

namespace Casp.Evaluation;

/// <summary>How a problem fared in its distinct tries.</summary>
/// <param name="Id">The problem's.</param>
/// <param name="Tries">How many it had, which is fewer than were asked for if no more responses exist.</param>
/// <param name="SolvedAt">The first try that was right, counted from 1; null if none was.</param>
/// <param name="Truncated">How many were cut off.</param>
internal sealed record TriedProblem(string Id, int Tries, int? SolvedAt, int Truncated)
{
    public static TriedProblem Of(string id, List<(Verdict Verdict, bool Finished)> tries)
    {
        int first = tries.FindIndex(each => each.Verdict.Correct);
        return new TriedProblem(id, tries.Count, first < 0 ? null : first + 1, tries.Count(each => !each.Finished));
    }
}

/// <summary>One benchmark's share of problems solved within K distinct tries, by K.</summary>
internal sealed record TriedBenchmark(string Name, Dictionary<int, double> SolvedWithin, TriedProblem[] Problems);

/// <summary>All benchmarks at one temperature, with their mean and its 95% intervals as [low, high].</summary>
internal sealed record TriedTemperature(
    double Temperature,
    Dictionary<int, double> SolvedWithin,
    Dictionary<int, double[]> Intervals,
    TriedBenchmark[] Benchmarks)
{
    public static TriedTemperature Of(
        double temperature, int tries, IEnumerable<(string Benchmark, TriedProblem Result)> problems)
    {
        static double[] Solved(IEnumerable<TriedProblem> set, int k) =>
            [.. set.Select(problem => problem.SolvedAt <= k ? 1.0 : 0)];

        int[] ks = PassAtK.Ks(tries);
        TriedBenchmark[] benchmarks =
        [
            .. problems.GroupBy(each => each.Benchmark, each => each.Result).Select(set =>
                new TriedBenchmark(set.Key, ks.ToDictionary(k => k, k => Solved(set, k).Average()), [.. set])),
        ];
        Dictionary<int, Estimate> means = ks.ToDictionary(
            k => k, k => Statistics.Intervals.Bounded([.. benchmarks.Select(set => Solved(set.Problems, k))]));
        return new TriedTemperature(
            temperature,
            means.ToDictionary(mean => mean.Key, mean => mean.Value.Value),
            means.ToDictionary(mean => mean.Key, mean => new[] { mean.Value.Low, mean.Value.High }),
            benchmarks);
    }
}

/// <summary>
/// The results of an evaluation with <c>rollout.distinct</c>. The share solved within K distinct tries is not pass@K,
/// so it has a type and a file of its own, which nothing that reads pass@K can mistake for that.
/// </summary>
/// <param name="Model">A path or a hub id.</param>
/// <param name="Tries">The most that a problem had.</param>
/// <param name="TooLong">Problems that were left out, because their prompts leave no room for a response.</param>
/// <param name="Temperatures">Everything, by temperature.</param>
internal sealed record DistinctResults(string Model, int Tries, int TooLong, TriedTemperature[] Temperatures)
{
    public const int Format = 1;
    public const string FileName = "tries.json";

    /// <summary>The mean over the benchmarks, at the first temperature.</summary>
    public Dictionary<int, double> SolvedWithin => Temperatures[0].SolvedWithin;

    public static bool IsIn(string folder) => File.Exists(Path.Combine(folder, FileName));

    public static DistinctResults Read(string folder)
    {
        string path = Path.Combine(folder, FileName);
        var results = StoredFormat.Read<DistinctResults>(path, Format);
        bool sound = results.Temperatures.Length > 0 && results.Temperatures.All(each =>
            each?.SolvedWithin.Count > 0
            && each.SolvedWithin.Keys.All(k => each.Intervals.GetValueOrDefault(k)?.Length == 2));
        return sound ? results : throw new InputException(
            $"{path} is damaged. Run the same 'casp eval' again, which rebuilds it from the samples.");
    }

    public void Write(string folder) => StoredFormat.Write(Path.Combine(folder, FileName), this, Format);
}
