using System.Globalization;
using System.Text.RegularExpressions;
using Casp.Evaluation;
using Casp.Problems;

namespace Casp.Reports.Changes;

/// <summary>The problems of a comparison that have one value in a column, by their places in it.</summary>
internal sealed record ProblemGroup(string Column, string Value, int[] Places);

/// <summary>The rows of a comparison's problems, and the groups that their columns make.</summary>
internal sealed partial class ProblemColumns
{
    /// <summary>Stands for a problem's set, unless the data has a column of that name.</summary>
    private const string Benchmark = "benchmark";

    /// <summary>A column with more values than this names its rows, and does not sort them into kinds.</summary>
    private const int MostValues = 50;

    private readonly Comparison _comparison;
    private readonly string[] _names;

    public ProblemColumns(Comparison comparison)
    {
        _comparison = comparison;
        Rows =
        [
            .. comparison.Shared.Select(problem => comparison.Models
                .Select(model => model.Source.Evaluations[0].Problems
                    .GetValueOrDefault((model.BenchmarkNames[problem.Benchmark], problem.Id)))
                .FirstOrDefault(row => row is not null)),
        ];
        _names = [.. Rows.OfType<EvaluatedProblem>().SelectMany(row => row.Columns.Keys).Distinct()];
    }

    /// <summary>In the order of the comparison's problems. A row is null if no evaluation has kept it.</summary>
    public EvaluatedProblem?[] Rows { get; }

    /// <summary>Refuses a column that the problems lack.</summary>
    public static void Require(IReadOnlyList<string> typed, IEnumerable<Problem> problems)
    {
        string[]? names = null;
        foreach (string column in typed)
        {
            names ??= [.. problems.SelectMany(problem => EvaluatedProblem.Of(problem).Columns.Keys).Distinct()];
            Find(column, names);
        }
    }

    /// <summary>A group for each value of a column, with numbers in their order.</summary>
    public ProblemGroup[] By(string typed) => Groups(Find(typed, _names));

    /// <summary>The groups of every column that sorts the problems into kinds. Equal groups come once.</summary>
    public ProblemGroup[] All(int leastSize) =>
    [
        .. _names.Union([Benchmark]).Select(Groups).Where(groups => groups.Length is > 1 and <= MostValues)
            .SelectMany(groups => groups).Where(group => group.Places.Length >= leastSize)
            .DistinctBy(group => string.Join(',', group.Places)),
    ];

    /// <summary>The column that a user means, which may be spelled otherwise or lie within an object.</summary>
    /// <exception cref="InputException">There is none.</exception>
    private static string Find(string typed, string[] names) =>
        names.FirstOrDefault(name => name == typed)
        ?? names.FirstOrDefault(name => ColumnNames.Comparer.Equals(name, typed))
        ?? names.FirstOrDefault(name => ColumnNames.Comparer.Equals(name.Split('.')[^1], typed))
        ?? (typed == Benchmark ? typed : null)
        ?? throw new InputException($"The problems have no column {Excerpt.Quote(typed)} with short values. "
            + (names.Length > 0
                ? $"They have {Excerpt.List([.. names.Select(name => Excerpt.Plain(name))], 30)}."
                : "The evaluations have kept no columns. Run the same 'casp eval' again, which samples nothing anew."));

    private static (string, double) Order(string value) => Numbered().Match(value) is { Success: true } match
        ? (match.Groups[1].Value, double.Parse(match.Groups[2].Value, CultureInfo.InvariantCulture))
        : (value, 0);

    private ProblemGroup[] Groups(string column) =>
    [
        .. Enumerable.Range(0, Rows.Length)
            .GroupBy(place => _names.Contains(column)
                ? Rows[place]?.Columns.GetValueOrDefault(column) ?? ""
                : _comparison.Shared[place].Benchmark)
            .OrderBy(group => Order(group.Key).Item1, StringComparer.OrdinalIgnoreCase)
            .ThenBy(group => Order(group.Key).Item2)
            .Select(group => new ProblemGroup(column, group.Key, [.. group])),
    ];

    [GeneratedRegex(@"\A([^0-9]*?)(-?[0-9]+(?:\.[0-9]+)?)\z")]
    private static partial Regex Numbered();
}
