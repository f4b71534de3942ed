namespace Casp.Statistics;

/// <summary>The samples of a problem that give one answer: how many they are, and how many of them are right.</summary>
internal readonly record struct Votes(int Count, int Correct);

/// <summary>
/// maj@K, the chance that the commonest answer among K responses is right. A response without an answer has no vote. Of
/// tied answers the earliest wins, and its first response is the one that is judged. The estimate from n samples is the
/// mean over every way to draw K of them in order, which is unbiased, as that of pass@K is.
/// </summary>
internal static class MajorityVote
{
    /// <summary>The exact mean takes time that grows with the cube of n.</summary>
    private const int MostSamplesForExact = 512;

    private const int Shuffles = 2000;

    private static readonly double[][] Binomials = PascalsTriangle();

    /// <summary>An estimate for each K. Samples that are not among the <paramref name="answers"/> have none.</summary>
    public static double[] Estimate(int samples, IReadOnlyList<Votes> answers, int[] ks)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(answers.Sum(answer => answer.Count), samples);
        ArgumentOutOfRangeException.ThrowIfLessThan(ks.Min(), 1);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(ks.Max(), samples);
        return samples <= MostSamplesForExact ? Exact(samples, answers, ks) : Shuffled(samples, answers, ks);
    }

    /// <summary>The same mean over a fixed set of random orders. Its standard error is at most 0.012.</summary>
    public static double[] Shuffled(int samples, IReadOnlyList<Votes> answers, int[] ks)
    {
        // The order of the answers is fixed first, so that the result depends on their counts alone.
        Votes[] sorted = [.. answers.OrderBy(answer => (answer.Count, answer.Correct))];
        int[] answerOf = [.. sorted.SelectMany((answer, place) => Enumerable.Repeat(place, answer.Count))];
        var random = new RandomStream(RandomStream.Seed("majority"));
        var sums = new double[samples + 1];
        for (int shuffle = 0; shuffle < Shuffles; shuffle++)
        {
            var counts = new int[sorted.Length];
            (int most, int tied, double right) = (0, 0, 0);
            int drawn = 0;
            foreach (int sample in random.Permutation(samples))
            {
                if (sample < answerOf.Length && ++counts[answerOf[sample]] >= most)
                {
                    int answer = answerOf[sample];
                    if (counts[answer] > most)
                    {
                        (most, tied, right) = (counts[answer], 0, 0);
                    }

                    tied++;
                    right += ShareRight(sorted[answer]);
                }

                sums[++drawn] += tied == 0 ? 0 : right / tied;
            }
        }

        return [.. ks.Select(k => sums[k] / Shuffles)];
    }

    /// <summary>Counts the draws by the number of votes that wins. Each tied answer is as likely to be first.</summary>
    private static double[] Exact(int samples, IReadOnlyList<Votes> answers, int[] ks)
    {
        var wins = new double[ks.Length];
        int most = answers.Where(answer => answer.Correct > 0).Select(answer => answer.Count).DefaultIfEmpty().Max();
        for (int winning = 1; winning <= most; winning++)
        {
            // Answers with fewer samples cannot win or tie, so any number of their samples may be drawn.
            Votes[] contenders = [.. answers.Where(answer => answer.Count >= winning)];
            double[] others = Binomials[samples - contenders.Sum(answer => answer.Count)];
            double[] winsByDrawn = WinsAmong(contenders, winning);
            foreach ((int place, int k) in ks.Index())
            {
                for (int drawn = Math.Max(0, k - others.Length + 1); drawn <= k && drawn < winsByDrawn.Length; drawn++)
                {
                    wins[place] += winsByDrawn[drawn] * others[k - drawn];
                }
            }
        }

        return [.. ks.Select((k, place) => Math.Min(1, wins[place] / Binomials[samples][k]))];
    }

    /// <summary>
    /// By the number of the contenders' samples that are drawn: the draws in which the most votes for any answer are
    /// exactly <paramref name="winning"/>, each weighted by the chance that its winner is right.
    /// </summary>
    private static double[] WinsAmong(Votes[] contenders, int winning)
    {
        // Both tables are indexed by the answers that have the winning number, and then by the votes for the rest.
        // One counts draws. The other sums, over those draws, the share right of each tied answer.
        int Width(int answers, int tied) => ((answers - tied) * (winning - 1)) + 1;
        double[][] Table(int answers) =>
            [.. Enumerable.Range(0, answers + 1).Select(tied => new double[Width(answers, tied)])];

        double[][] draws = [[1]];
        double[][] right = [[0]];
        foreach (Votes answer in contenders)
        {
            double[] ways = Binomials[answer.Count];
            (double[][] nextDraws, double[][] nextRight) = (Table(draws.Length), Table(draws.Length));
            for (int tied = 0; tied < draws.Length; tied++)
            {
                for (int votes = 0; votes < winning; votes++)
                {
                    AddScaled(draws[tied], ways[votes], nextDraws[tied].AsSpan(votes));
                    AddScaled(right[tied], ways[votes], nextRight[tied].AsSpan(votes));
                }

                AddScaled(draws[tied], ways[winning], nextDraws[tied + 1]);
                AddScaled(right[tied], ways[winning], nextRight[tied + 1]);
                AddScaled(draws[tied], ways[winning] * ShareRight(answer), nextRight[tied + 1]);
            }

            (draws, right) = (nextDraws, nextRight);
        }

        var wins = new double[(contenders.Length * winning) + 1];
        for (int tied = 1; tied < right.Length; tied++)
        {
            AddScaled(right[tied], 1.0 / tied, wins.AsSpan(tied * winning));
        }

        return wins;
    }

    private static double ShareRight(Votes answer) => (double)answer.Correct / answer.Count;

    private static void AddScaled(double[] values, double scale, Span<double> sums)
    {
        for (int i = 0; i < values.Length; i++)
        {
            sums[i] += values[i] * scale;
        }
    }

    private static double[][] PascalsTriangle()
    {
        var rows = new double[MostSamplesForExact + 1][];
        rows[0] = [1];
        for (int n = 1; n < rows.Length; n++)
        {
            rows[n] = [.. rows[n - 1], 0];
            AddScaled(rows[n - 1], 1, rows[n].AsSpan(1));
        }

        return rows;
    }
}
