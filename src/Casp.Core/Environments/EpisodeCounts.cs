using System.Globalization;
using System.Text.Json;

namespace Casp.Environments;

/// <summary>Sums over some episodes.</summary>
/// <param name="Count">How many there are.</param>
/// <param name="Turns">The model's turns.</param>
/// <param name="Calls">The calls that were run.</param>
/// <param name="FailedCalls">Those that gave an error.</param>
/// <param name="Endings">How many episodes ended in each way.</param>
internal sealed record EpisodeCounts(
    long Count, long Turns, long Calls, long FailedCalls, Dictionary<Ending, long> Endings)
{
    /// <summary>Null if none of the responses was an episode.</summary>
    public static EpisodeCounts? Of(IEnumerable<Transcript?> transcripts) => Sum(transcripts.OfType<Transcript>()
        .Select(one => new EpisodeCounts(1, one.ModelTurns, one.Calls, one.FailedCalls, new() { [one.Ending] = 1 })));

    public static EpisodeCounts? Sum(IEnumerable<EpisodeCounts?> parts) =>
        parts.OfType<EpisodeCounts>().Aggregate(default(EpisodeCounts), (sum, next) => new EpisodeCounts(
            next.Count + (sum?.Count ?? 0),
            next.Turns + (sum?.Turns ?? 0),
            next.Calls + (sum?.Calls ?? 0),
            next.FailedCalls + (sum?.FailedCalls ?? 0),
            Enum.GetValues<Ending>().ToDictionary(way => way, way => next.Ended(way) + (sum?.Ended(way) ?? 0))));

    public static string MetricOf(Ending ending) =>
        "ended_" + JsonNamingPolicy.SnakeCaseLower.ConvertName(ending.ToString());

    public long Ended(Ending ending) => Endings.GetValueOrDefault(ending);

    /// <summary>The means for an episode, by their names in a run's metrics.</summary>
    public IEnumerable<(string Name, double Value)> Metrics() =>
    [
        ("turns", (double)Turns / Count),
        ("tool_calls", (double)Calls / Count),
        ("failed_calls", (double)FailedCalls / Count),
        .. Enum.GetValues<Ending>().Select(way => (MetricOf(way), (double)Ended(way) / Count)),
    ];

    public string Describe()
    {
        string Mean(long sum) => ((double)sum / Count).ToString("0.0#", CultureInfo.InvariantCulture);
        IEnumerable<string> endings =
            Enum.GetValues<Ending>().Where(way => Ended(way) > 0).Select(w => $"{Ended(w)} {Transcript.Describe(w)}");
        return $"On average, an episode had {Mean(Turns)} turns of the model's and {Mean(Calls)} calls, of which "
            + $"{Mean(FailedCalls)} failed. Of {Count} episodes: {string.Join(", ", endings)}.";
    }
}
