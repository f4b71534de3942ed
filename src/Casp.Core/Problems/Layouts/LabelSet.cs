using System.Text.Json;
using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>The distinct golds of a set, and whether they are labels: a few short answers that recur.</summary>
internal sealed class LabelSet
{
    private const int MaxLabels = 200;
    private const int MaxWords = 5;
    private const int MinProblemsPerLabel = 3;
    private const int PromptsSampled = 50;

    public LabelSet(IReadOnlyList<GoldRow> rows)
    {
        string[] names = [.. rows.SelectMany(LabelsOf).Distinct(StringComparer.OrdinalIgnoreCase).Take(MaxLabels + 1)];
        if (names.Length is 0 or > MaxLabels || names.Any(name => name.AsSpan().Count(' ') >= MaxWords))
        {
            return;
        }

        Names = names;
        if (names.All(GoldAnswer.IsTruth))
        {
            Why = "the golds say yes or no";
        }
        else if (Recur(rows, names))
        {
            Why = $"the golds are {names.Length} labels that recur ({Excerpt.List([.. names.Select(Shown)], 4)})";
        }
        else if (AreOffered(rows))
        {
            Why = "the prompts list the labels to choose from";
        }
    }

    /// <summary>Null if the golds are too many or too long to be labels.</summary>
    public IReadOnlyList<string>? Names { get; }

    /// <summary>What shows that the golds are labels, as a clause; null if nothing does.</summary>
    public string? Why { get; }

    /// <summary>The labels that one gold gives: the items of its list, or what stands before its reason.</summary>
    public static string[] LabelsOf(string answer, string? list) =>
        JsonText.Structure(list ?? "") is { ValueKind: JsonValueKind.Array } items
            ? [.. items.EnumerateArray().Select(item => CellText.Of(item).Trim())]
            : [GoldAnswer.BeforeReason(answer) ?? answer];

    private static string[] LabelsOf(GoldRow row) => LabelsOf(row.Answer, row.List);

    private static string Shown(string name) => Excerpt.Plain(name);

    private static bool Recur(IReadOnlyList<GoldRow> rows, string[] names)
    {
        // A file of responses has several rows for each problem.
        static string Problem(GoldRow row) => row.Question.Length > 0 ? row.Question
            : row.Row.FirstFilled(ColumnNames.Id) is { } id ? row.Row.Text(id)!
            : row.Row.Location;

        int enough = MinProblemsPerLabel * names.Length;
        return names.Length > 1
            && !names.Any(name => Dates.Canonical(name) is not null)
            && !rows.Any(row => GoldAliases.AreIn(row.Row, row.List))
            && rows.DistinctBy(Problem).Take(enough).Count() == enough;
    }

    /// <summary>Whether most prompts list their gold among the same others.</summary>
    private static bool AreOffered(IReadOnlyList<GoldRow> rows)
    {
        GoldRow[] sample = [.. rows.DistinctBy(row => row.Question).Take(PromptsSampled)];
        int commonest = sample.Select(row => ListedLabels.In(row.Messages, LabelsOf(row)[0]))
            .Where(listed => listed.Length > 0)
            .CountBy(listed => string.Join('\n', listed.Order(StringComparer.Ordinal)))
            .Select(count => count.Value)
            .DefaultIfEmpty()
            .Max();

        // One question such as "Who is older, Ann or Bo?" shows no set of labels.
        return commonest * 2 > sample.Length && (commonest > 1 || ListedLabels.AreAskedFor(sample[0].Messages));
    }
}
