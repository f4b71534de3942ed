using Casp.Evaluation;
using static Casp.Reports.Wording;

namespace Casp.Reports.Changes;

/// <summary>The scores on the problems that have one value in a column.</summary>
/// <param name="Value">Empty for the problems that have none.</param>
/// <param name="Problems">Their number.</param>
/// <param name="PassAtK">By model and K, as fractions.</param>
internal sealed record ValueScores(string Value, int Problems, Dictionary<string, Dictionary<int, double>> PassAtK);

/// <summary>A comparison's scores for each value of a column.</summary>
internal sealed record Breakdown(string Column, double Temperature, ValueScores[] Values)
{
    public static Breakdown Of(Comparison comparison, ProblemGroup[] groups)
    {
        static double Score(ComparedModel model, ProblemGroup group, int k) => model.Results.Average(seed =>
            group.Places.Average(place => PassAtK.Estimate(seed[place].Samples, seed[place].Correct, k)));

        ValueScores Scores(ProblemGroup group) => new(group.Value, group.Places.Length, comparison.Models.ToDictionary(
            model => model.Name, model => comparison.Ends.ToDictionary(k => k, k => Score(model, group, k))));

        return new Breakdown(groups[0].Column, comparison.Temperature, [.. groups.Select(Scores)]);
    }

    /// <summary>The cells of clear losses are marked.</summary>
    public ReportTable Table(IReadOnlyList<Loss> losses)
    {
        TableCell Cell(ValueScores row, string model)
        {
            bool lost = losses.Any(loss => (loss.Column, loss.Value, loss.Model) == (Column, row.Value, model));
            string scores = string.Join(" / ", row.PassAtK[model].Values.Select(Percent));
            return new TableCell(scores, lost ? "lost" : null, lost ? -1 : 0);
        }

        Dictionary<string, Dictionary<int, double>> first = Values[0].PassAtK;
        return new ReportTable(
            $"By {Column}, pass@{string.Join(" / pass@", first.Values.First().Keys)} in %",
            [Column, "problems", .. first.Keys],
            [
                .. Values.Select(TableCell[] (row) =>
                [
                    new(row.Value.Length > 0 ? row.Value : "(none)"),
                    new(Number(row.Problems, "N0")),
                    .. first.Keys.Select(model => Cell(row, model)),
                ]),
            ])
        {
            HasModelRows = false,
        };
    }
}
