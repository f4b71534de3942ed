using Casp.Statistics;

namespace Casp.Core.Tests.Evaluation;

public class MajorityVoteTests
{
    [Fact]
    public void The_estimate_is_the_mean_over_every_ordered_draw()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 150; trial++)
        {
            // Answer 0 stands for none. Equal answers may get different verdicts.
            Sample[] samples =
            [
                .. Enumerable.Range(0, random.Next(1, 8)).Select(_ => random.Next(4))
                    .Select(answer => new Sample(answer, answer > 0 && random.Next(4) >= answer)),
            ];
            Votes[] votes =
            [
                .. samples.Where(sample => sample.Answer > 0).GroupBy(sample => sample.Answer)
                    .Select(group => new Votes(group.Count(), group.Count(sample => sample.Correct))),
            ];
            int[] ks = [.. Enumerable.Range(1, samples.Length)];

            double[] estimates = MajorityVote.Estimate(samples.Length, votes, ks);

            Assert.All(ks, k => Assert.Equal(BruteForce([], samples, k), estimates[k - 1], 1e-12));
        }
    }

    [Fact]
    public void Random_orders_agree_with_the_exact_mean()
    {
        Votes[] votes = [new(60, 60), new(58, 0), new(30, 3), .. Enumerable.Repeat(new Votes(2, 0), 40)];
        int[] ks = [1, 2, 16, 128, 256];

        double[] exact = MajorityVote.Estimate(256, votes, ks);

        Assert.Equal(63 / 256.0, exact[0], 1e-12);
        Assert.Equal(1, exact[^1], 1e-12);
        Assert.All(
            exact.Zip(MajorityVote.Shuffled(256, votes, ks)), pair => Assert.Equal(pair.First, pair.Second, 0.04));
    }

    [Theory]
    [InlineData(512)]
    [InlineData(1100)]
    public void A_tie_among_many_samples_is_a_coin_toss(int samples) =>
        Assert.Equal(0.5, MajorityVote.Estimate(samples, [new(200, 200), new(200, 0)], [samples / 2])[0], 0.04);

    private static double BruteForce(Sample[] drawn, Sample[] left, int k)
    {
        if (drawn.Length < k)
        {
            return left.Select((next, i) => BruteForce([.. drawn, next], [.. left[..i], .. left[(i + 1)..]], k))
                .Average();
        }

        Sample? chosen = drawn.Where(sample => sample.Answer > 0).GroupBy(sample => sample.Answer)
            .MaxBy(group => group.Count())?.First();
        return chosen?.Correct == true ? 1 : 0;
    }

    private sealed record Sample(int Answer, bool Correct);
}
