using Casp.Evaluation;
using static Casp.Reports.Wording;

namespace Casp.Cli.Output;

/// <summary>Plain-text tables.</summary>
internal static class Tables
{
    /// <summary>Aligns the first column left and the others right.</summary>
    public static string Format(IEnumerable<string[]> table)
    {
        string[][] rows = [.. table.Select(row => row.Select(cell => Terminal.Inline(cell, 90)).ToArray())];
        int[] widths = [.. rows[0].Select((_, column) => rows.Max(row => row[column].Length))];
        string Pad(string cell, int column) => column == 0 ? cell.PadRight(widths[0]) : cell.PadLeft(widths[column]);
        return string.Join('\n', rows.Select(row => string.Join("  ", row.Select(Pad))));
    }

    /// <summary>A text indented, and broken between words so as to fit 80 columns.</summary>
    public static string Paragraph(string text)
    {
        List<string> lines = [""];
        foreach (string word in text.Split(' '))
        {
            if (lines[^1].Length > 0 && lines[^1].Length + word.Length > 75)
            {
                lines.Add("");
            }

            lines[^1] += " " + word;
        }

        return string.Join('\n', lines.Select(line => "   " + line));
    }

    /// <summary>pass@K in percent, a row for each curve, at the K that all have.</summary>
    public static string Curves(string title, IReadOnlyList<(string Name, Dictionary<int, double> Scores)> curves) =>
        Curves(title, curves, "pass@");

    /// <summary>Each benchmark and their mean, then the intervals at both ends of the mean's curve.</summary>
    public static string Results(string title, TemperatureResult result) =>
        Benchmarks(
            title,
            "pass@",
            [.. result.Benchmarks.Select(set => (Name(set.Name, set.Problems.Count), set.PassAtK))],
            result.PassAtK,
            result.Intervals)
        + Majority(result)
        + (result.Rewards().Describe(result.PassAtK[1]) is string rewards ? $"\n{rewards}" : "");

    /// <summary>The same for distinct tries.</summary>
    public static string Tries(TriedTemperature result) =>
        "Solved within K distinct tries, in %. This is not pass@K.\n" + Benchmarks(
            $"temperature {result.Temperature}",
            "within ",
            [.. result.Benchmarks.Select(set => (Name(set.Name, set.Problems.Length), set.SolvedWithin))],
            result.SolvedWithin,
            result.Intervals);

    /// <summary>The same table of maj@K on the lines below, for the benchmarks that have it.</summary>
    private static string Majority(TemperatureResult result)
    {
        const string Title = "majority's answer";
        List<(string, Dictionary<int, double>)> curves =
        [
            .. from set in result.Benchmarks
               let scores = set.MajorityAtK
               where scores is not null
               select (Name(set.Name, set.Problems.Count), scores),
        ];
        if (result is { MajorityAtK: { } mean, MajorityIntervals: { } intervals })
        {
            return "\n" + Benchmarks(Title, "maj@", curves, mean, intervals);
        }

        return curves.Count > 0 ? "\n" + Curves(Title, curves, "maj@") : "";
    }

    private static string Name(string benchmark, int problems) =>
        Count(problems, "problem") + (benchmark.Length > 0 ? $" of '{benchmark}'" : "");

    private static string Curves(
        string title, IReadOnlyList<(string Name, Dictionary<int, double> Scores)> curves, string measure)
    {
        int[] ks = [.. curves[0].Scores.Keys.Where(k => curves.All(curve => curve.Scores.ContainsKey(k)))];
        return Format(curves
            .Select(string[] (curve) => [curve.Name, .. ks.Select(k => Percent(curve.Scores[k]))])
            .Prepend([title, .. ks.Select(k => $"{measure}{k}")]));
    }

    private static string Benchmarks(
        string title,
        string measure,
        List<(string, Dictionary<int, double>)> curves,
        Dictionary<int, double> mean,
        Dictionary<int, double[]> intervals)
    {
        if (curves.Count > 1)
        {
            curves.Add(("mean", mean));
        }

        IEnumerable<string> ends = ((int[])[1, mean.Keys.Max()]).Distinct()
            .Select(k => $"{measure}{k} {Percent(intervals[k][0])} to {Percent(intervals[k][1])}");
        return $"{Curves(title, curves, measure)}\n95% intervals over problems: {string.Join(", ", ends)}";
    }
}
