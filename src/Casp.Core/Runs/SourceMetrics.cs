namespace Casp.Runs;

/// <summary>The names of the metrics that a run records for each of its sources.</summary>
internal static class SourceMetrics
{
    private const string Start = "sources/";

    public static string Name(string source, string metric) => $"{Start}{source}/{metric}";

    /// <summary>The sources that a step has metrics of, after a prefix such as <c>validation_</c>.</summary>
    public static IEnumerable<string> In(StepRecord record, string prefix = "") => record.Values.Keys
        .Where(name => name.StartsWith(prefix + Start, StringComparison.Ordinal))
        .Select(name => name.Split('/')[1]).Distinct();
}
