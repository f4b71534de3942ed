using Casp.Evaluation;
using Casp.Statistics;
using static Casp.Reports.Wording;

namespace Casp.Reports;

/// <summary>A value, its interval if it has one, and the sign of a difference that is clear.</summary>
internal sealed record TableCell(string Text, string? Detail = null, int Sign = 0)
{
    public static TableCell Of(Difference gap) =>
        new(Points(gap.Value), $"{Points(gap.Low)} to {Points(gap.High)}", gap.Clear ? Math.Sign(gap.Value) : 0);

    public static TableCell Of(Estimate score) =>
        new(Percent(score.Value), $"{Percent(score.Low)} to {Percent(score.High)}");

    public override string ToString() => Detail is null ? Text : $"{Text} ({Detail})";
}

/// <summary>A table for both the page and the terminal. Each row starts with its name.</summary>
internal sealed record ReportTable(string Title, string[] Header, TableCell[][] Rows)
{
    /// <summary>Whether the rows are models, and so get their colours.</summary>
    public bool HasModelRows { get; init; } = true;

    public IEnumerable<string[]> Lines =>
        Rows.Select(row => row.Select(cell => cell.ToString()).ToArray()).Prepend(Header);

    /// <summary>The scores with their differences from the first model, then from GRPO, then by benchmark.</summary>
    public static IEnumerable<ReportTable> Of(Comparison comparison)
    {
        yield return Scores($"pass@K in %, on {comparison.Scope}", comparison.Models, comparison.Ends);
        if (comparison.Greedy is Comparison greedy)
        {
            ReportTable table = Scores("Greedy answers, taken at temperature 0, in %", greedy.Models, [1]);
            yield return table with { Header = ["model", "right", .. table.Header[2..]] };
        }

        foreach (string baseline in comparison.Baselines.Skip(1))
        {
            ComparedModel[] models = [.. comparison.Models.Skip(1).OrderBy(model => model.Name != baseline)];
            yield return Scores($"pass@K in %, against {baseline}", models, comparison.Ends);
        }

        if (comparison.Problems.Count > 1)
        {
            string Pair(Func<int, double> score) => string.Join(" / ", comparison.Ends.Select(k => Percent(score(k))));
            yield return new ReportTable(
                $"By benchmark, pass@{string.Join(" / pass@", comparison.Ends)}",
                ["model", .. comparison.Problems.Keys, "mean"],
                [
                    .. comparison.Models.Select(TableCell[] (model) =>
                    [
                        new(model.Name),
                        .. model.Benchmarks.Values.Select(scores => new TableCell(Pair(k => scores[k]))),
                        new(Pair(k => model.PassAtK[k].Value)),
                    ]),
                ]);
        }
    }

    public static ReportTable Of(IReadOnlyList<TrainingSummary> runs)
    {
        static TableCell Cell(TrainingSummary run, string metric) =>
            new(run.Metrics.GetValueOrDefault(metric)?.Describe("→") ?? "–");

        bool rewards = runs.Any(run => run.Metrics.ContainsKey("reward"));
        string[] metrics = rewards ? ["reward", "entropy", "distinct_at_forks"] : ["loss", "entropy"];
        string[] header = ["model", "steps", .. metrics.Select(metric => metric.Replace('_', ' ')), "collapse warning"];
        return new ReportTable(
            "Training, from its first steps to its last",
            header,
            [
                .. runs.Select(TableCell[] (run) =>
                [
                    Name(run.Name, run.Seeds),
                    new(Number(run.Steps, "N0")),
                    .. metrics.Select(metric => Cell(run, metric)),
                    run.CollapseStep is int step
                        ? new($"step {step}", Sign: -1)
                        : new(run.Metrics.ContainsKey("distinct_at_forks") ? "none" : "–"),
                ]),
            ]);
    }

    /// <summary>What a run of each model cost.</summary>
    public static ReportTable Costs(IReadOnlyList<TrainingSummary> runs)
    {
        static TableCell Cell(double? value) => new(value is double known ? Number(known, "N0") : "–");

        return new ReportTable(
            "The cost of a run, as a mean over seeds",
            ["model", "steps", "sampled responses", "seconds", "CPU seconds"],
            [
                .. runs.Select(TableCell[] (run) =>
                [
                    Name(run.Name, run.Seeds), Cell(run.Steps), Cell(run.SampledResponses), Cell(run.Seconds),
                    Cell(run.CpuSeconds),
                ]),
            ]);
    }

    private static TableCell Name(string name, int seeds) => new(name, seeds > 1 ? Count(seeds, "seed") : null);

    private static ReportTable Scores(string title, ComparedModel[] models, int[] ks)
    {
        int columns = Math.Min(2, models.Length);
        TableCell[] Cells(ComparedModel model, int k) =>
        [
            TableCell.Of(model.PassAtK[k]),
            model.Differences.GetValueOrDefault(models[0].Name)?[k] is Difference gap
                ? TableCell.Of(gap)
                : new("baseline"),
        ];

        // The largest K at which every model with a majority has one.
        int[] voted = [.. models.Select(model => model.MajorityAtK?.Keys.Max()).OfType<int>().Order().Take(1)];
        voted = ks.Length > 1 ? voted : [];
        static TableCell Majority(ComparedModel model, int k) =>
            model.MajorityAtK?.ContainsKey(k) == true ? TableCell.Of(model.MajorityAtK[k]) : new("–");

        return new ReportTable(
            title,
            [
                "model",
                .. ks.SelectMany(k => new[] { $"pass@{k}", "difference" }[..columns]),
                .. voted.Select(k => $"maj@{k}"),
            ],
            [
                .. models.Select(TableCell[] (model) =>
                [
                    Name(model.Name, model.Seeds),
                    .. ks.SelectMany(k => Cells(model, k)[..columns]),
                    .. voted.Select(k => Majority(model, k)),
                ]),
            ]);
    }
}
