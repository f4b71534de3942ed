using System.Text.Json.Serialization;
using Casp.Environments;
using Casp.Statistics;
using Casp.Verifiers;

namespace Casp.Evaluation;

/// <summary>A line of an evaluation's <c>samples.jsonl</c>.</summary>
internal sealed record SampleRecord(
    string Benchmark,
    string Id,
    double Temperature,
    int Index,
    string Response,
    bool Correct,
    double Reward,
    string? Extracted,
    string Reason,
    int? Tokens,
    bool Finished)
{
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Unscored { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyDictionary<string, double>? RewardParts { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? WithSpecialTokens { get; init; }

    /// <summary>Whether it is a distinct try after which no other response is possible.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool LastPossible { get; init; }

    /// <summary>All its turns, if the model had tools or an environment.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Transcript? Episode { get; init; }

    /// <summary>See <see cref="Response.Bins"/>. They travel between ranks, and are not stored with it.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public long[][]? Bins { get; init; }

    /// <summary>What counts towards a problem's result, without the texts.</summary>
    public (Verdict Verdict, bool Finished) Outcome() =>
        (new Verdict(Correct) { Reward = Reward, Unscored = Unscored, Parts = RewardParts }, Finished);

    public SampleRecord With(Verdict verdict) => this with
    {
        Correct = verdict.Correct,
        Reward = verdict.Reward,
        Extracted = verdict.Extracted,
        Reason = verdict.Reason ?? "",
        Unscored = verdict.Unscored,
        RewardParts = verdict.Parts,
    };
}

/// <summary>How many of a problem's samples were right, and how many were cut off.</summary>
internal sealed record ProblemResult(string Id, int Samples, int Correct, int Truncated = 0)
{
    /// <summary>The samples' mean. Null if none was scored, and in the results of the first release.</summary>
    public double? Reward { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Dictionary<string, double>? RewardParts { get; init; }

    /// <summary>See <see cref="MajorityVote"/>. Null if its answers cannot vote, or have not been counted.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Dictionary<int, double>? MajorityAtK { get; init; }

    public static ProblemResult Of(string id, IReadOnlyCollection<(Verdict Verdict, bool Finished)> samples)
    {
        var mean = MeanReward.Of(samples.Select(sample => sample.Verdict));
        int correct = samples.Count(sample => sample.Verdict.Correct);
        return new ProblemResult(id, samples.Count, correct, samples.Count(sample => !sample.Finished))
        {
            Reward = mean.Reward,
            RewardParts = mean.Parts,
        };
    }

    /// <summary>The mean reward, as the mean of the benchmarks' means.</summary>
    public static MeanReward Rewards(IEnumerable<IEnumerable<ProblemResult>> benchmarks) => MeanReward.Of(
        benchmarks.Select(set => MeanReward.Of(set.Select(each => new MeanReward(each.Reward, each.RewardParts)))));

    /// <summary>pass@K as the mean of the benchmarks' means.</summary>
    public static double Mean(IEnumerable<IEnumerable<ProblemResult>> benchmarks, int k) =>
        benchmarks.Average(problems => problems.Average(each => PassAtK.Estimate(each.Samples, each.Correct, k)));

    /// <summary>The K for which all of the problems have a maj@K, ascending.</summary>
    public static int[] MajorityKs(IEnumerable<ProblemResult> problems) =>
    [
        .. problems.Select(IEnumerable<int> (problem) => problem.MajorityAtK?.Keys.ToArray() ?? [])
            .Aggregate((shared, own) => shared.Intersect(own).ToArray()).Order(),
    ];

    /// <summary>The share of responses that were cut off, or null if it is too small to speak of.</summary>
    public static double? CutOff(IEnumerable<ProblemResult> problems) =>
        problems.Average(problem => (double)problem.Truncated / problem.Samples) is >= 0.05 and double share
            ? share
            : null;
}

/// <summary>pass@K by K, and each one's 95% interval as [low, high].</summary>
internal sealed record Curve(Dictionary<int, double> PassAtK, Dictionary<int, double[]> Intervals)
{
    /// <summary>The mean over benchmarks, up to the smallest number of samples that any problem has.</summary>
    public static Curve Of(IReadOnlyList<IReadOnlyList<ProblemResult>> benchmarks)
    {
        int samples = benchmarks.Min(problems => problems.Min(problem => problem.Samples));
        Dictionary<int, Estimate> estimates = Evaluation.PassAtK.Ks(samples).ToDictionary(
            k => k,
            k => Statistics.Intervals.Bounded(
            [
                .. benchmarks.Select(problems =>
                    problems.Select(p => Evaluation.PassAtK.Estimate(p.Samples, p.Correct, k)).ToArray()),
            ]));
        return new Curve(
            estimates.ToDictionary(pair => pair.Key, pair => pair.Value.Value),
            estimates.ToDictionary(pair => pair.Key, pair => new[] { pair.Value.Low, pair.Value.High }));
    }
}

/// <summary>One benchmark at one temperature.</summary>
internal sealed record BenchmarkResult(
    string Name,
    Dictionary<int, double> PassAtK,
    Dictionary<int, double[]> Intervals,
    IReadOnlyList<ProblemResult> Problems)
{
    /// <summary>The mean over the problems, at each K that all of them have. Null if there is none.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Dictionary<int, double>? MajorityAtK => ProblemResult.MajorityKs(Problems) is [_, ..] ks
        ? ks.ToDictionary(k => k, k => Problems.Average(problem => problem.MajorityAtK![k]))
        : null;
}

/// <summary>All benchmarks at one temperature, with their mean.</summary>
internal sealed record TemperatureResult(
    double Temperature,
    Dictionary<int, double> PassAtK,
    Dictionary<int, double[]> Intervals,
    IReadOnlyList<BenchmarkResult> Benchmarks)
{
    /// <summary>The mean reward, over the benchmarks.</summary>
    public double? Reward => Rewards().Reward;

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Dictionary<string, double>? RewardParts => Rewards().Parts;

    /// <summary>maj@K as the mean over the benchmarks. Null unless all of them have it.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Dictionary<int, double>? MajorityAtK { get; init; }

    /// <summary>Its 95% intervals, as [low, high].</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Dictionary<int, double[]>? MajorityIntervals { get; init; }

    public static TemperatureResult Of(
        double temperature, IEnumerable<(string Benchmark, ProblemResult Result)> problems)
    {
        List<BenchmarkResult> benchmarks = [];
        foreach (IGrouping<string, ProblemResult> group in problems.GroupBy(p => p.Benchmark, p => p.Result))
        {
            Curve curve = Curve.Of([[.. group]]);
            benchmarks.Add(new BenchmarkResult(group.Key, curve.PassAtK, curve.Intervals, [.. group]));
        }

        Curve mean = benchmarks is [BenchmarkResult only]
            ? new Curve(only.PassAtK, only.Intervals)
            : Curve.Of([.. benchmarks.Select(benchmark => benchmark.Problems)]);
        return new TemperatureResult(temperature, mean.PassAtK, mean.Intervals, benchmarks).WithMajorities(benchmarks);
    }

    /// <summary>A copy with these benchmarks, which differ from its own at most in their problems' maj@K.</summary>
    public TemperatureResult WithMajorities(IReadOnlyList<BenchmarkResult> benchmarks)
    {
        int[] ks = ProblemResult.MajorityKs(benchmarks.SelectMany(set => set.Problems));
        Dictionary<int, Estimate>? means = ks.Length == 0 ? null : ks.ToDictionary(
            k => k,
            k => Statistics.Intervals.Bounded(
                [.. benchmarks.Select(set => set.Problems.Select(problem => problem.MajorityAtK![k]).ToArray())]));
        return this with
        {
            Benchmarks = benchmarks,
            MajorityAtK = means?.ToDictionary(at => at.Key, at => at.Value.Value),
            MajorityIntervals = means?.ToDictionary(at => at.Key, at => new[] { at.Value.Low, at.Value.High }),
        };
    }

    public MeanReward Rewards() => ProblemResult.Rewards(Benchmarks.Select(benchmark => benchmark.Problems));
}

/// <summary>The training run that an evaluated model came from, and its step there if that is known.</summary>
internal sealed record TrainedBy(string Folder, string Method, long Seed, int? Step = null);

/// <summary>An evaluation's <c>results.json</c>, which is also what <c>eval --json</c> prints.</summary>
/// <param name="Model">A path, a hub id or a server's name for it.</param>
/// <param name="Samples">n, for each problem.</param>
/// <param name="PassAtK">The mean over the benchmarks, at the first temperature.</param>
/// <param name="TooLong">Problems that were left out, because their prompts leave no room for a response.</param>
/// <param name="Temperatures">Everything, by temperature.</param>
/// <param name="Run">Null unless the model lies in a run folder.</param>
internal sealed record EvaluationResults(
    string Model,
    int Samples,
    Dictionary<int, double> PassAtK,
    int TooLong,
    IReadOnlyList<TemperatureResult> Temperatures,
    TrainedBy? Run = null)
{
    public const int Format = 1;
    public const string FileName = "results.json";

    /// <summary>The mean reward over the benchmarks, at the first temperature.</summary>
    public double? Reward => Temperatures[0].Reward;

    /// <summary>maj@K as the mean over the benchmarks, at the first temperature.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Dictionary<int, double>? MajorityAtK => Temperatures[0].MajorityAtK;

    /// <summary>Those that an earlier command evaluated in the folder, and the last one did not name.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public TemperatureResult[]? OtherBenchmarks { get; init; }

    /// <summary>How a server's sampling differed from what was asked, a sentence each.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string[]? Caveats { get; init; }

    /// <summary>What the episodes were like at the first temperature, if the samples are episodes.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public EpisodeCounts? Episodes { get; init; }

    /// <summary>False for a file whose counts are missing or impossible.</summary>
    [JsonIgnore]
    public bool IsSound => Temperatures.Count > 0 && Temperatures.Concat(OtherBenchmarks ?? []).All(result =>
        result?.Benchmarks.Count > 0 && result.Benchmarks.All(benchmark => benchmark?.Problems.Count > 0
            && benchmark.Problems.All(p => p?.Samples > 0 && p.Correct >= 0 && p.Correct <= p.Samples)));

    public static EvaluationResults Read(string folder) =>
        StoredFormat.Read<EvaluationResults>(Path.Combine(folder, FileName), Format);

    public void Write(string folder) => StoredFormat.Write(Path.Combine(folder, FileName), this, Format);
}
