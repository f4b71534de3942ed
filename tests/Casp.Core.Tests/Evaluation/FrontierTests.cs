using Casp.Statistics;

namespace Casp.Core.Tests.Evaluation;

public sealed class FrontierTests
{
    private static readonly Frontier Line = Of((0.2, 0.9), (0.6, 0.5));

    [Fact]
    public void Settings_that_are_beaten_or_lie_below_a_chord_are_no_corners() => Assert.Equal(
        [new(0.2, 0.9), new(0.5, 0.8), new FrontierPoint(0.6, 0.5)],
        Of((0.5, 0.8), (0.1, 0.9), (0.6, 0.4), (0.3, 0.85), (0.6, 0.5), (0.2, 0.9), (0.5, 0.8), (0.4, 0.3)).Corners);

    [Fact]
    public void The_difference_is_the_mean_gap_over_the_shared_range()
    {
        // The gaps at 0.4, 0.5 and 0.6 are 0.25, 0.3 and 0.2.
        Frontier bent = Of((0.4, 0.95), (0.5, 0.9), (0.7, 0.5));

        Assert.Equal((0.4, 0.6, true), bent.Shared(Line));
        Assert.Equal(0.2625, bent.Above(Line), 1e-12);
        Assert.Equal(0.1, Of((0.3, 0.9)).Above(Line), 1e-12);
    }

    [Fact]
    public void A_method_beyond_the_others_reach_counts_with_its_nearest_setting()
    {
        Frontier far = Of((0.7, 0.6), (0.8, 0.1));

        Assert.Equal((0.6, 0.6, false), far.Shared(Line));
        Assert.Equal(0.1, far.Above(Line), 1e-12);
    }

    [Fact]
    public void The_difference_agrees_with_a_search_over_all_chords()
    {
        var random = new RandomStream(11);
        FrontierPoint[] Points() =>
            [.. Enumerable.Range(0, 1 + random.Next(6)).Select(_ => new FrontierPoint(random.Next(9), random.Next(9)))];
        static double Best(FrontierPoint[] points, double first) => (
            from left in points
            from right in points
            where right.First >= first
            select left.First >= first
                ? left.Last
                : double.Lerp(left.Last, right.Last, (first - left.First) / (right.First - left.First))).Max();

        for (int trial = 0; trial < 300; trial++)
        {
            (FrontierPoint[] ours, FrontierPoint[] theirs) = (Points(), Points());
            (double from, double to, _) = new Frontier(ours).Shared(new Frontier(theirs));
            double expected = Enumerable.Range(0, 200).Select(i => from + ((to - from) * (i + 0.5) / 200))
                .Average(first => Best(ours, first) - Best(theirs, first));

            Assert.Equal(expected, new Frontier(ours).Above(new Frontier(theirs)), 1e-2);
            Assert.Equal(-expected, new Frontier(theirs).Above(new Frontier(ours)), 1e-2);
        }
    }

    [Fact]
    public void Where_pass_at_1_is_the_same_for_certain_the_interval_is_the_paired_one()
    {
        var random = new RandomStream(2);
        SettingScores Setting(double mean) => new(Scores(() => 0.25), Scores(() => mean + (0.2 * random.NextNormal())));
        SettingScores[] both = [Setting(0.6), Setting(0.5)];

        Difference found = FrontierComparison.Between(both[..1], both[1..]);

        Difference paired = PairedComparison.Between(both[0].Last, both[1].Last);
        Assert.Equal(
            [paired.Value, paired.Low, paired.High],
            [found.Value, found.Low, found.High],
            (a, b) => Math.Abs(a - b) < 1e-9);
    }

    /// <summary>
    /// Both methods lie on one line, at different settings. Problems and seeds move both pass@1 and pass@K.
    /// </summary>
    [SkippableTheory]
    [InlineData(0, 0, 4)]
    [InlineData(0.15, 36, 40)]
    public void A_trade_along_one_frontier_is_rarely_called_clear_and_a_real_gain_is(double gain, int least, int most)
    {
        SlowTests.Mark();
        var random = new RandomStream(7);
        SettingScores Setting(double first, double above)
        {
            SeedScores Noisy(double mean) =>
                Scores(() => mean + (0.15 * random.NextNormal()), () => 0.02 * random.NextNormal());
            return new(Noisy(first), Noisy(1 - first + above));
        }

        int clear = Enumerable.Range(0, 40).Count(_ => FrontierComparison.Between(
            [Setting(0.3, gain), Setting(0.45, gain)], [Setting(0.25, 0), Setting(0.55, 0)]).Clear);

        Assert.InRange(clear, least, most);
    }

    private static Frontier Of(params (double First, double Last)[] points) =>
        new(points.Select(point => new FrontierPoint(point.First, point.Last)));

    /// <summary>Three seeds on 40 problems.</summary>
    private static SeedScores Scores(Func<double> problem, Func<double>? seed = null) => new(
    [
        .. Enumerable.Range(0, 3).Select(_ => seed?.Invoke() ?? 0)
            .Select(double[][] (shift) => [[.. Enumerable.Range(0, 40).Select(_ => shift + problem())]]),
    ]);
}
