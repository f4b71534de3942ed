namespace Casp.Evaluation;

/// <summary>A mean and its 95% confidence interval.</summary>
internal readonly record struct Estimate(double Value, double Low, double High);

/// <summary>Uncertainty from the choice of problems: a percentile bootstrap with a fixed seed.</summary>
internal static class Intervals
{
    private const int Resamples = 2000;

    /// <summary>The mean of the benchmarks' means. Problems are resampled within their own benchmark.</summary>
    public static Estimate OverProblems(IReadOnlyList<double[]> benchmarks)
    {
        var random = new RandomStream(RandomStream.Seed("bootstrap"));
        var means = new double[Resamples];
        for (int i = 0; i < Resamples; i++)
        {
            foreach (double[] values in benchmarks)
            {
                double sum = 0;
                for (int drawn = 0; drawn < values.Length; drawn++)
                {
                    sum += values[random.Next(values.Length)];
                }

                means[i] += sum / values.Length / benchmarks.Count;
            }
        }

        Array.Sort(means);
        double mean = benchmarks.Average(values => values.Average());
        return new Estimate(mean, Quantiles.Of(means, 0.025), Quantiles.Of(means, 0.975));
    }
}
