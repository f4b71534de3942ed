namespace Casp.Evaluation;

/// <summary>How far an evaluation has come.</summary>
/// <param name="Done">The samples that have been verified, also by an earlier call.</param>
/// <param name="Total">How many there will be.</param>
public readonly record struct EvaluationProgress(long Done, long Total);

/// <summary>How one problem fared in an evaluation.</summary>
/// <param name="Benchmark">The file or data set that it is from.</param>
/// <param name="Id">Its id there.</param>
/// <param name="Samples">How many responses it got.</param>
/// <param name="Correct">How many of them were right.</param>
/// <param name="Truncated">How many were cut off at the token limit.</param>
public sealed record ProblemScore(string Benchmark, string Id, int Samples, int Correct, int Truncated);

/// <summary>
/// An evaluation on independent samples, at its first temperature. Each figure is a share from 0 to 1, and is the mean
/// of the benchmarks' means.
/// </summary>
public sealed class PassAtKResult
{
    internal PassAtKResult(EvaluationResults stored) => Stored = stored;

    /// <summary>By K, the chance that at least one of K samples is right.</summary>
    public IReadOnlyDictionary<int, double> PassAtK => Stored.PassAtK;

    /// <summary>By K, the 95% interval of <see cref="PassAtK"/>.</summary>
    public IReadOnlyDictionary<int, (double Low, double High)> Intervals =>
        Stored.Temperatures[0].Intervals.ToDictionary(at => at.Key, at => (at.Value[0], at.Value[1]));

    /// <summary>By K, the accuracy of the majority of K samples. It is null if the answers cannot vote.</summary>
    public IReadOnlyDictionary<int, double>? MajorityAtK => Stored.MajorityAtK;

    /// <summary>The mean reward. It is null if no response was scored.</summary>
    public double? Reward => Stored.Reward;

    /// <summary>Every problem that was evaluated.</summary>
    public IReadOnlyList<ProblemScore> Problems =>
    [
        .. from benchmark in Stored.Temperatures[0].Benchmarks
           from each in benchmark.Problems
           select new ProblemScore(benchmark.Name, each.Id, each.Samples, each.Correct, each.Truncated),
    ];

    /// <summary>How many problems were left out, because their prompts leave no room for a response.</summary>
    public int TooLong => Stored.TooLong;

    internal EvaluationResults Stored { get; }
}

/// <summary>An evaluation on distinct tries, at its first temperature.</summary>
public sealed class DistinctTriesResult
{
    internal DistinctTriesResult(DistinctResults stored) => Stored = stored;

    /// <summary>By K, the share solved within K distinct tries. It is not pass@K, and is usually higher.</summary>
    public IReadOnlyDictionary<int, double> SolvedWithin => Stored.SolvedWithin;

    /// <summary>How many problems were left out, because their prompts leave no room for a response.</summary>
    public int TooLong => Stored.TooLong;

    internal DistinctResults Stored { get; }
}
