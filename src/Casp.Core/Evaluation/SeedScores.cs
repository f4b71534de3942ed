namespace Casp.Evaluation;

/// <summary>One model's score on each problem, for each of the seeds that it was trained with.</summary>
/// <param name="seeds">By seed, benchmark and problem. Problems are in the same order throughout.</param>
internal sealed class SeedScores(double[][][] seeds)
{
    /// <summary>By benchmark and problem, the mean over seeds.</summary>
    public double[][] Problems { get; } =
    [
        .. seeds[0].Select((problems, benchmark) =>
            problems.Select((_, problem) => seeds.Average(seed => seed[benchmark][problem])).ToArray()),
    ];

    /// <summary>By seed, the mean of the benchmarks' means.</summary>
    public double[] Seeds { get; } = [.. seeds.Select(seed => seed.Average(problems => problems.Average()))];

    /// <summary>The squared standard error of the mean over seeds; 0 for one seed, where it is unknown.</summary>
    public double SeedVariance
    {
        get
        {
            double mean = Seeds.Average();
            int count = Seeds.Length;
            return count < 2 ? 0 : Seeds.Sum(seed => (seed - mean) * (seed - mean)) / (count - 1) / count;
        }
    }
}
