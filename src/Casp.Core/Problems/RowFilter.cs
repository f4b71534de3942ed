using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems.Rows;

namespace Casp.Problems;

/// <summary>A condition on one column: <c>level=3..5</c>, <c>type=Algebra,Geometry</c>, <c>level>=3</c>.</summary>
internal sealed partial class RowFilter
{
    private readonly string _text;
    private readonly bool _negated;
    private readonly Func<string, bool>[] _alternatives;

    private RowFilter(string text, string column, string relation, string values)
    {
        _text = text;
        Column = column;
        _negated = relation == "!=";
        _alternatives = relation switch
        {
            "<" => [Bound(values, order => order < 0)],
            "<=" => [Bound(values, order => order <= 0)],
            ">" => [Bound(values, order => order > 0)],
            ">=" => [Bound(values, order => order >= 0)],

            // A value may have a comma of its own.
            _ => [.. values.Split(',', StringSplitOptions.TrimEntries).Select(Alternative), cell => Same(cell, values)],
        };
    }

    /// <summary>The flag or the key that gives filters.</summary>
    public static string Setting => Spelling.Of("--filter", "reader.filters");

    public string Column { get; }

    public static RowFilter Parse(string text) => Syntax().Match(text.Trim()) is { Success: true, Groups: var parts }
        ? new RowFilter(text, parts[1].Value.Trim(), parts[2].Value, parts[3].Value.Trim())
        : throw new InputException(
            $"{Setting} {Excerpt.Quote(text)} is not a condition. Write level=3..5, "
            + "type=Algebra,Geometry or level>=3.");

    /// <summary>A missing value counts as empty text, and a list passes if any of its items does.</summary>
    public bool Accepts(Row row)
    {
        JsonElement value = JsonText.Unwrap(row.Find(Column) ?? default);
        IEnumerable<string> cells = value.ValueKind == JsonValueKind.Array
            ? value.EnumerateArray().Select(CellText.Of).DefaultIfEmpty("")
            : [row.Text(Column) ?? ""];
        return Accepts(cells);
    }

    public bool Accepts(params IEnumerable<string> cells) =>
        cells.Any(cell => _alternatives.Any(accepts => accepts(cell.Trim()))) != _negated;

    /// <summary>
    /// Whether it is about the ids that Casp gives, in a file with such rows. That is so if they have no column
    /// <c>id</c>, or if it names a repeated id as Casp numbers those, as in <c>7#2</c>.
    /// </summary>
    public bool IsOnAssignedIds(Row row) =>
        ColumnNames.Comparer.Equals(Column, "id") && (!row.Has(Column) || _text.Contains('#'));

    public override string ToString() => $"{Setting} {Excerpt.Quote(_text)}";

    private static bool Same(string cell, string value) => cell.Equals(value, StringComparison.OrdinalIgnoreCase);

    private static double? Number(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
        && double.IsFinite(number) ? number : null;

    private static double? LabelledNumber(string text) => Number(Label().Replace(text, ""));

    private Func<string, bool> Alternative(string value)
    {
        if (value.Split("..", StringSplitOptions.TrimEntries) is [var low, var high] && (low, high) is not ("", ""))
        {
            Func<string, bool> above = low is "" ? _ => true : Bound(low, order => order >= 0);
            Func<string, bool> below = high is "" ? _ => true : Bound(high, order => order <= 0);
            return cell => above(cell) && below(cell);
        }

        // Past 15 digits a double would take neighbouring ids for equal.
        return value.Length <= 15 && Number(value) is { } number
            ? cell => LabelledNumber(cell) == number
            : cell => Same(cell, value);
    }

    private Func<string, bool> Bound(string bound, Func<int, bool> holds)
    {
        if (Date().IsMatch(bound))
        {
            // Only as much of the cell as the bound gives, so that a day includes its hours.
            return cell => Date().IsMatch(cell) && holds(string.CompareOrdinal(cell, 0, bound, 0, bound.Length));
        }

        double limit = LabelledNumber(bound) ?? throw new InputException(
            $"{this}: {Excerpt.Quote(bound)} cannot be a bound. Use a number, or a date such as 2024-08-01.");
        return cell => LabelledNumber(cell) is { } number && holds(number.CompareTo(limit));
    }

    [GeneratedRegex(@"^([^=!<>]+)(==?|!=|<=?|>=?)(?![=<>])(.*)$")]
    private static partial Regex Syntax();

    [GeneratedRegex(@"^\p{L}+[ _]*")]
    private static partial Regex Label();

    [GeneratedRegex("^[0-9]{4}-[0-9]{2}")]
    private static partial Regex Date();
}
