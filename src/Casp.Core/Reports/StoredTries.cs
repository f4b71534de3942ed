using System.Text.Json.Serialization;
using Casp.Evaluation;
using static Casp.Reports.Wording;

namespace Casp.Reports;

/// <summary>An evaluation with distinct tries. A report shows these apart, and never beside a pass@K.</summary>
internal sealed record StoredTries(string Folder, [property: JsonIgnore] DistinctResults Results)
{
    public string Name => Path.GetFileName(Folder);

    public Dictionary<int, double> SolvedWithin => Results.SolvedWithin;

    [JsonIgnore]
    public string Finding => $"{Name} solves {Percent(SolvedWithin[Results.Tries])}% of the problems within "
        + $"{Results.Tries} distinct {(Results.Tries == 1 ? "try" : "tries")}.";

    public static ReportSection Section(IReadOnlyList<StoredTries> all)
    {
        int[] ks = [.. all.SelectMany(each => each.SolvedWithin.Keys).Distinct().Order()];
        static TableCell Cell(TriedTemperature result, int k) => result.SolvedWithin.TryGetValue(k, out double share)
            ? new(Percent(share), $"{Percent(result.Intervals[k][0])} to {Percent(result.Intervals[k][1])}")
            : new("–");

        static string Scope(TriedTemperature result) => FormattableString.Invariant(
            $"{Count(result.Benchmarks.Sum(set => set.Problems.Length), "problem")}, temperature {result.Temperature}");

        var table = new ReportTable(
            "Solved within K distinct tries, in %",
            ["evaluation", .. ks.Select(k => $"within {k}")],
            [
                .. all.SelectMany(each => each.Results.Temperatures, TableCell[] (each, result) =>
                    [new(each.Name, Scope(result)), .. ks.Select(k => Cell(result, k))]),
            ]);
        return new ReportSection(
            "Distinct tries", ["These tries never repeat a response, so the figures are not pass@K."], [table]);
    }
}
