using Casp.Evaluation;
using Casp.Statistics;

namespace Casp.Core.Tests.Evaluation;

public class IntervalTests
{
    [Fact]
    public void The_interval_covers_the_true_mean_about_95_times_in_100()
    {
        var random = new RandomStream(1);
        double[] Benchmark(int size, double rate) =>
            [.. Enumerable.Range(0, size).Select(_ => random.NextDouble() < rate ? 1.0 : 0)];

        int covered = Enumerable.Range(0, 200)
            .Select(_ => Intervals.OverProblems([Benchmark(30, 0.3), Benchmark(70, 0.7)]))
            .Count(estimate => estimate.Low <= 0.5 && estimate.High >= 0.5);

        Assert.InRange(covered, 180, 198);
    }

    [Theory]
    [InlineData(40, 0.9119, 1)]
    [InlineData(0, 0, 0.0881)]
    [InlineData(10, 0.1269, 0.4120)]
    public void For_right_and_wrong_it_is_that_of_Clopper_and_Pearson(int of40, double low, double high)
    {
        Estimate estimate = Intervals.Bounded([[.. Enumerable.Range(0, 40).Select(i => i < of40 ? 1.0 : 0)]]);

        Assert.Equal(of40 / 40.0, estimate.Value);
        Assert.Equal(low, estimate.Low, 0.01);
        Assert.Equal(high, estimate.High, 0.01);
    }

    [SkippableTheory]
    [InlineData(0.97, 1, 1)]
    [InlineData(0.03, 1, 1)]
    [InlineData(0.9, 1, 2)]
    [InlineData(0.5, 1, 1)]
    [InlineData(0.95, 0.6, 1)]
    [InlineData(0.1, 0.3, 3)]
    public void Pass_at_k_is_covered_also_near_its_ends(double solvable, double rate, int benchmarks)
    {
        SlowTests.Mark();
        // A problem is solved at this rate or never, so pass@4 is known.
        const int Trials = 300;
        var random = new RandomStream(2);
        double truth = solvable * (1 - Math.Pow(1 - rate, 4));
        double Score() => random.NextDouble() < solvable
            ? PassAtK.Estimate(8, Enumerable.Range(0, 8).Count(_ => random.NextDouble() < rate), 4)
            : 0;
        double[] Benchmark(int _) => [.. Enumerable.Range(0, 40).Select(_ => Score())];

        Estimate[] estimates =
        [
            .. Enumerable.Range(0, Trials)
                .Select(_ => Intervals.Bounded([.. Enumerable.Range(0, benchmarks).Select(Benchmark)])),
        ];

        Assert.InRange(estimates.Count(each => each.Low <= truth && truth <= each.High), 0.935 * Trials, Trials);
        Assert.InRange(estimates.Average(each => each.High - each.Low), 0.05, 0.34);
    }

    [Fact]
    public void Models_that_agree_on_every_problem_may_still_differ_on_others()
    {
        var all = new SeedScores([[[.. Enumerable.Repeat(1.0, 40)]]]);

        Difference gap = PairedComparison.Between(all, all);

        Assert.Equal(-0.088, gap.Low, 0.01);
        Assert.Equal(0.088, gap.High, 0.01);
    }
}
