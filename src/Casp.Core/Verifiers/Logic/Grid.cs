using System.Text.RegularExpressions;

namespace Casp.Verifiers.Logic;

/// <summary>A rectangle of numbers or letters: a puzzle, or a solution found in a response.</summary>
internal sealed partial class Grid
{
    private const string Row = @"[\[(](?>[^\[\]()]*)[\])](?>\s*)";

    private readonly string[][] _rows;

    private Grid(string[][] rows)
    {
        _rows = rows;
    }

    public int Height => _rows.Length;

    public int Width => _rows[0].Length;

    /// <summary>Every cell, row by row.</summary>
    public IEnumerable<Cell> Cells =>
        Enumerable.Range(0, Height * Width).Select(index => new Cell(index / Width, index % Width));

    /// <summary>A cell's text without quotes. Null outside the grid.</summary>
    public string? this[Cell cell] => _rows.ElementAtOrDefault(cell.Row)?.ElementAtOrDefault(cell.Column);

    /// <summary>
    /// The last grid in a text: nested lists or tuples, or <c>[[1 2,2 1]]</c>. Null if its rows differ in length.
    /// </summary>
    public static Grid? Last(string text)
    {
        text = Comment().Replace(text, "").Replace('，', ',');
        if (Nested().Matches(text) is not [.., Match last])
        {
            return null;
        }

        string[][] rows = [.. last.Groups["row"].Captures.Select(row => Items(row.Value.Trim()[1..^1]))];
        if (rows is [string[] only] && only.Any(item => item.Contains(' ')))
        {
            rows = [.. only.Select(row => row.Split(' ', StringSplitOptions.RemoveEmptyEntries))];
        }

        return rows.All(row => row.Length == rows[0].Length && row.Length > 0) ? new Grid(rows) : null;
    }

    /// <summary>A rule that finds the answer's grid, checks its size, and hands it on.</summary>
    public static PuzzleRule Rule(int height, int width, Func<Grid, string?> rule) => answer =>
        Last(answer) is { } grid && grid.Height == height && grid.Width == width
            ? rule(grid)
            : $"no grid of {height} by {width} found";

    public int? Number(Cell cell) => Numerals.Integer(this[cell] ?? "");

    public int?[] RowAt(int row) => [.. _rows[row].Select(Numerals.Integer)];

    public int?[] ColumnAt(int column) => [.. _rows.Select(row => Numerals.Integer(row[column]))];

    public HashSet<Cell> Holding(string text) => [.. Cells.Where(cell => this[cell] == text)];

    /// <summary>The fault if this changes a number that the puzzle gives. In a puzzle, 0 is a blank.</summary>
    public string? ChangedGiven(Grid puzzle) =>
        puzzle.Cells.All(cell => puzzle.Number(cell) is null or 0 || puzzle.Number(cell) == Number(cell))
            ? null
            : "changes a given number";

    private static string[] Items(string row) =>
        [.. row.Trim().TrimEnd(',').Split(',').Select(item => item.Trim().Trim('"', '\''))];

    // A Python comment beside or between rows.
    [GeneratedRegex(@"#(?<=[\[\](),]\s{0,40}#).*")]
    private static partial Regex Comment();

    [GeneratedRegex($@"[\[(](?>\s*)(?>(?<row>{Row})(?:,(?>\s*))?)+[\])]")]
    private static partial Regex Nested();
}
