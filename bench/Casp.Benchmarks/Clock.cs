using System.Diagnostics;
using Casp.Statistics;

namespace Casp.Benchmarks;

/// <summary>Wall-clock seconds.</summary>
internal static class Clock
{
    public static double Time(Action work)
    {
        long start = Stopwatch.GetTimestamp();
        work();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    /// <summary>The median for each kind of work. They take turns, so that the machine's drift cancels.</summary>
    /// <remarks>
    /// Each runs twice in its turn, and the first time does not count: other threads may still spin then.
    /// </remarks>
    public static double[] InTurns(int turns, params Action[] works)
    {
        static double Again(Action work)
        {
            work();
            return Time(work);
        }

        double[][] all = [.. Enumerable.Range(0, turns).Select(_ => Array.ConvertAll(works, Again))];
        return [.. works.Select((_, i) => Median(all.Select(turn => turn[i])))];
    }

    public static double Median(int repeats, Action work) =>
        Median(Enumerable.Range(0, repeats).Select(_ => Time(work)));

    public static double Median(IEnumerable<double> seconds) => Quantiles.Of([.. seconds.Order()], 0.5);
}
