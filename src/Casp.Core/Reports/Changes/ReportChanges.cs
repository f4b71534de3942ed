using Casp.Runs;
using static Casp.Reports.Wording;

namespace Casp.Reports.Changes;

/// <summary>What a comparison says of kinds of problem and of single problems.</summary>
internal sealed class ReportChanges
{
    /// <summary>The chance that a report names any loss that is none. It is divided among the tests.</summary>
    private const double FalseAlarms = 0.05;

    private const int SmallestGroup = 2;

    /// <summary><paramref name="by"/> are the columns to give scores by. Those with a clear loss are added.</summary>
    public ReportChanges(Comparison comparison, IEnumerable<string> by)
    {
        var columns = new ProblemColumns(comparison);
        Models =
        [
            .. from model in comparison.Models
               let start = comparison.StartOf(model)
               where start != model && !start.Source.WasTrainedFrom(model.Source)
               select new ModelChanges(comparison, columns, start, model),
        ];
        ProblemGroup[] groups = Models.Length == 0 ? [] : columns.All(SmallestGroup);
        double level = FalseAlarms / Math.Max(1, groups.Length * Models.Length);
        Losses = [.. Models.SelectMany(each => each.Losses(groups, level)).OrderBy(loss => loss.After - loss.Before)];
        Breakdowns =
        [
            .. by.Concat(Losses.Select(loss => loss.Column)).Select(columns.By).DistinctBy(each => each[0].Column)
                .Select(each => Breakdown.Of(comparison, each)),
        ];
    }

    /// <summary>For each model, its changes from the one that it was trained from, or else from the first.</summary>
    public ModelChanges[] Models { get; }

    /// <summary>The largest first.</summary>
    public Loss[] Losses { get; }

    public Breakdown[] Breakdowns { get; }

    /// <summary>Read from the samples on first use.</summary>
    public ChangedProblem[] Problems => field ??= [.. Models.SelectMany(each => each.Problems())];

    public IEnumerable<ReportTable> Tables =>
        Breakdowns.Select(each => each.Table(Losses)).Concat(Models.Length == 0 ? [] : [Counts()]);

    /// <summary>The file of changed problems that goes with a page.</summary>
    public static string FileBeside(string page) => Path.ChangeExtension(page, "changes.jsonl");

    public void WriteBeside(string page) => JsonLines.Write(FileBeside(page), Problems);

    private ReportTable Counts() => new(
        "Problems whose share of right samples rose or fell by 50 points, and those that neither model solved",
        ["model", "against", "fixed", "broken", "never solved"],
        [
            .. Models.Select(TableCell[] (each) =>
            [
                new(each.Model), new(each.Baseline),
                .. new[] { each.Fixed, each.Broken, each.NeverSolved }.Select(n => new TableCell(Number(n, "N0"))),
            ]),
        ]);
}
