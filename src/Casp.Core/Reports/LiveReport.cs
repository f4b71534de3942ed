using System.Diagnostics;

namespace Casp.Reports;

/// <summary>Writes a run's report again from time to time while it trains.</summary>
internal sealed class LiveReport(double seconds)
{
    /// <summary>A long run's report takes longer to write, and may take one part in this many of the time.</summary>
    private const int Share = 50;

    private long _written = Stopwatch.GetTimestamp();
    private double _cost;

    /// <summary>A failure is left for the last write, at the end of the run, to tell of.</summary>
    public void Refresh(string folder)
    {
        if (seconds == 0 || Stopwatch.GetElapsedTime(_written).TotalSeconds >= Math.Max(seconds, Share * _cost))
        {
            long start = Stopwatch.GetTimestamp();
            Report.WriteInto(folder, _ => { });
            (_cost, _written) = (Stopwatch.GetElapsedTime(start).TotalSeconds, Stopwatch.GetTimestamp());
        }
    }
}
