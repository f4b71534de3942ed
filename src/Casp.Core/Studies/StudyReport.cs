using Casp.Reports;
using Casp.Statistics;
using static Casp.Reports.Wording;

namespace Casp.Studies;

/// <summary>An ablation's comparisons, one for each temperature, with the folders of each row.</summary>
internal sealed record AblationResult(
    string Name, string? Case, IReadOnlyList<Comparison> Comparisons, Dictionary<string, string[]> Evaluations);

/// <summary>A study's <c>results.json</c>, which is also what <c>study --json</c> prints.</summary>
internal sealed record StudyResults(
    string Finding,
    string Basis,
    IReadOnlyList<string> Notes,
    IReadOnlyList<Comparison> Comparisons,
    IReadOnlyList<TrainingSummary> Training,
    Dictionary<string, string[]> Evaluations,
    Choice[] Choices,
    AblationResult[] Ablations,
    IReadOnlyList<Frontiers> Frontiers,
    Dictionary<string, double> Greedy);

/// <summary>The report of a finished study: its methods, then how their settings were chosen, then ablations.</summary>
internal sealed class StudyReport
{
    public const string ResultsName = "results.json";

    private readonly string _root;

    /// <summary>The results give the evaluations' paths from <paramref name="root"/>.</summary>
    public StudyReport(StudyTables tables, string root)
    {
        _root = root;
        (AblationRows Rows, Report Report)[] contests = [.. tables.Ablations.Select(each => (each, Of(each.Rows)))];
        Report = Of(tables.Main);
        Report.Notes.InsertRange(0, [.. tables.Notes, .. UnequalSamples(Report.Training)]);
        (string, string[])[] methods = [.. tables.Frontiers.Select(method => (method.Name, method.Rows))];
        Report.Frontiers.AddRange(Report.Comparisons.Where(comparison => comparison.Ks.Length > 1)
            .Select(comparison => Frontiers.Of(comparison, methods)).Where(each => each.Curves.Length > 0));
        Dictionary<string, Estimate> greedy = Greedy(tables.Main);
        if (greedy.Count > 0)
        {
            Report.Sections.Add(new ReportSection("Greedy answers", [], [Table(greedy)]));
        }

        Report.Sections.Add(new ReportSection("Samples and time", [], [ReportTable.Costs(Report.Training)]));
        Report.Sections.AddRange(contests.GroupBy(each => each.Rows.Name).Select(ablation => new ReportSection(
            ablation.Key,
            [.. ablation.SelectMany(each => each.Report.Notes).Distinct().Except(Report.Notes)],
            [.. ablation.SelectMany(each => each.Report.Tables, (each, table) => Titled(table, each.Rows.Case))])));
        if (tables.Choices.Length > 0)
        {
            Report.Sections.Add(new ReportSection("How the settings were chosen", [], [Table(tables.Choices)]));
        }

        Results = new StudyResults(
            string.Join(' ', Report.Findings),
            Report.Basis,
            Report.Notes,
            Report.Comparisons,
            Report.Training,
            Paths(tables.Main),
            tables.Choices,
            [
                .. contests.Select(each => new AblationResult(
                    each.Rows.Name, each.Rows.Case, each.Report.Comparisons, Paths(each.Rows.Rows))),
            ],
            Report.Frontiers,
            greedy.ToDictionary(row => row.Key, row => row.Value.Value));
    }

    public Report Report { get; }

    public StudyResults Results { get; }

    public void Write()
    {
        StoredFormat.Write(Path.Combine(_root, ResultsName), Results, StudyFolder.Format);
        Report.Write(Path.Combine(_root, Report.FileName));
    }

    private static Report Of(IEnumerable<TableRow> rows) =>
        Report.OfGroups(rows.Select(row => (row.Name, (IReadOnlyList<string>)row.Evaluations)));

    /// <summary>The share of right answers at temperature 0, by row.</summary>
    private static Dictionary<string, Estimate> Greedy(TableRow[] rows) =>
        Of(rows.Where(row => row.Greedy.Length > 0).Select(row => row with { Evaluations = row.Greedy }))
            .Comparisons.SelectMany(each => each.Models).ToDictionary(model => model.Name, model => model.PassAtK[1]);

    /// <summary>Whole steps rarely use a budget up, so a few percent are no cause for a note.</summary>
    private static string[] UnequalSamples(IReadOnlyList<TrainingSummary> runs) =>
        (runs.Min(run => run.SampledResponses), runs.Max(run => run.SampledResponses)) is (double least, double most)
        && most > 1.05 * least
            ? [$"A run sampled from {Number(least, "N0")} to {Number(most, "N0")} responses, depending on its method. "
                + "A shared rollout.budget holds that equal."]
            : [];

    private static ReportTable Titled(ReportTable table, string? change) =>
        change is null ? table : table with { Title = $"With {change}: {table.Title}" };

    private static ReportTable Table(Dictionary<string, Estimate> greedy) => new(
        "Right at temperature 0, in %",
        ["model", "greedy"],
        [.. greedy.Select(TableCell[] (row) => [new(row.Key), TableCell.Of(row.Value)])]);

    private static ReportTable Table(Choice[] choices)
    {
        int[] ks = [.. choices[0].Trials[0].PassAtK.Keys];
        return new ReportTable(
            "Every setting that was tried, in % on the validation problems; the highest mean was chosen",
            ["method", "setting", .. ks.Select(k => $"pass@{k}"), "mean"],
            [
                .. choices.SelectMany(choice => choice.Trials, TableCell[] (choice, trial) =>
                [
                    new(choice.Method),
                    new(trial.Setting),
                    .. ks.Select(k => new TableCell(Percent(trial.PassAtK[k]))),
                    trial == choice.Best ? new(Percent(trial.Score), "chosen", Sign: 1) : new(Percent(trial.Score)),
                ]),
            ]);
    }

    private Dictionary<string, string[]> Paths(TableRow[] rows) => rows.ToDictionary(
        row => row.Name, row => row.Evaluations.Select(path => Path.GetRelativePath(_root, path)).ToArray());
}
