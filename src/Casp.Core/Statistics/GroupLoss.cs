namespace Casp.Statistics;

/// <summary>How many of a problem's samples were right, for an earlier model and for a later one.</summary>
internal readonly record struct PairedCounts(int RightBefore, int SamplesBefore, int RightAfter, int SamplesAfter)
{
    public double Before => (double)RightBefore / SamplesBefore;

    public double After => (double)RightAfter / SamplesAfter;

    public double Change => After - Before;
}

/// <summary>
/// Tests whether a group of problems has clearly lost. It must pass two tests, each at the given level: sampling noise
/// does not explain its loss, and groups of its size that are drawn from all problems seldom do as badly. The second
/// keeps one broken problem from condemning its whole group.
/// </summary>
internal static class GroupLoss
{
    /// <summary>The drawing ends once so many groups have done as badly.</summary>
    private const int Hits = 20;

    /// <param name="group">Its problems.</param>
    /// <param name="all">All problems, those of the group among them.</param>
    /// <param name="level">The chance of a false alarm that is allowed.</param>
    /// <param name="isGreedy">Whether the samples were taken at temperature 0, and so have no noise.</param>
    public static bool IsClear(PairedCounts[] group, PairedCounts[] all, double level, bool isGreedy) =>
        group.Sum(each => each.Change) < 0 && (isGreedy || ChanceByNoise(group) < level) && IsRare(group, all, level);

    /// <summary>An upper bound on the one-sided p-value of the Cochran–Mantel–Haenszel test.</summary>
    private static double ChanceByNoise(PairedCounts[] group)
    {
        (double shortfall, double variance) = (0, 0);
        foreach (PairedCounts each in group)
        {
            double samples = each.SamplesBefore + each.SamplesAfter;
            double rate = (each.RightBefore + each.RightAfter) / samples;
            shortfall += (rate * each.SamplesAfter) - each.RightAfter;
            variance += rate * (1 - rate) * each.SamplesBefore * each.SamplesAfter / (samples - 1);
        }

        double z = (shortfall - 0.5) / Math.Sqrt(variance);
        return z > 0 ? Math.Exp(-z * z / 2) / (z * Math.Sqrt(2 * Math.PI)) : 1;
    }

    /// <summary>A sequential permutation test, after Besag and Clifford.</summary>
    private static bool IsRare(PairedCounts[] group, PairedCounts[] all, double level)
    {
        double observed = group.Sum(each => each.Change) + 1e-9;
        double[] changes = [.. all.Select(each => each.Change)];
        var random = new RandomStream(RandomStream.Seed("group loss"));
        int hits = 0;
        for (long draw = 1; draw < Hits / level && hits < Hits; draw++)
        {
            double sum = 0;
            for (int i = 0; i < group.Length; i++)
            {
                int other = i + random.Next(changes.Length - i);
                (changes[i], changes[other]) = (changes[other], changes[i]);
                sum += changes[i];
            }

            hits += sum <= observed ? 1 : 0;
        }

        return hits < Hits;
    }
}
