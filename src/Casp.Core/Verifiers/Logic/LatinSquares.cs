using System.Numerics;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace Casp.Verifiers.Logic;

/// <summary>The SynLogic puzzles in which every row and column holds 1 to n once.</summary>
internal static partial class LatinSquares
{
    public static PuzzleRule Sudoku(SynLogicGame game)
    {
        Grid puzzle = game.Square("original_sudoku");
        if (puzzle.Height != 9)
        {
            throw game.Broken("original_sudoku", "a grid of 9 by 9");
        }

        return Latin(9, grid => grid.ChangedGiven(puzzle)
            ?? (grid.Cells.GroupBy(cell => (cell.Row / 3, cell.Column / 3), grid.Number).All(IsPermutation)
                ? null
                : "a box repeats a number"));
    }

    public static PuzzleRule Skyscrapers(SynLogicGame game)
    {
        int size = Size(game, "n");
        int[] top = game.Integers("top", size);
        int[] bottom = game.Integers("bottom", size);
        int[] left = game.Integers("left", size);
        int[] right = game.Integers("right", size);
        PuzzleRule rule = Latin(size, grid => Enumerable.Range(0, size)
            .All(i => Shows(grid.RowAt(i), left[i], right[i]) && Shows(grid.ColumnAt(i), top[i], bottom[i]))
            ? null
            : "the buildings seen from a side do not match its clue");
        return AnswerForms.InFence(rule);
    }

    public static PuzzleRule Futoshiki(SynLogicGame game)
    {
        const string Key = "constraints";
        int size = Size(game, "grid_size");
        List<(Cell Less, Cell More)> inequalities = [];
        foreach (JsonElement constraint in game.List(Key))
        {
            if (game.List(constraint, Key) is not [var first, var second, var sign]
                || sign.ToString() is not ("<" or ">"))
            {
                throw game.Broken(Key, "two cells and < or > for each inequality");
            }

            (Cell a, Cell b) = (game.Place(first, Key, size, 0), game.Place(second, Key, size, 0));
            inequalities.Add(sign.ToString() == "<" ? (a, b) : (b, a));
        }

        List<(Cell Cell, int Value)> givens = FutoshikiGivens(game, size);
        return Latin(size, grid =>
        {
            if (givens.Any(given => grid.Number(given.Cell) != given.Value))
            {
                return "changes a given number";
            }

            return inequalities.All(pair => grid.Number(pair.Less) < grid.Number(pair.More))
                ? null
                : "breaks an inequality";
        });
    }

    public static PuzzleRule Calcudoko(SynLogicGame game)
    {
        const string Key = "regions";
        int size = Size(game, "grid_size");
        var regions = game.List(Key).Select(region => (
            Cells: game.List(region.At("cells"), Key).Select(cell => game.Place(cell, Key, size, 1)).ToArray(),
            Operator: region.At("operator")?.ToString(),
            Target: game.Integer(region.At("target"), Key))).ToList();
        if (regions.Count == 0 || regions.Any(region => region.Operator is not ("+" or "-" or "*" or "÷" or "/")))
        {
            throw game.Broken(Key, "regions that each have one of + - * ÷");
        }

        return Latin(size, grid => regions
            .Select(region => RegionFault(
                [.. region.Cells.Select(cell => grid.Number(cell)!.Value).Order()], region.Operator!, region.Target))
            .FirstOrDefault(fault => fault is not null));
    }

    private static string? RegionFault(int[] ascending, string operation, int target)
    {
        if (ascending.Distinct().Count() < ascending.Length)
        {
            return "a region repeats a number";
        }

        bool met = (operation, ascending) switch
        {
            ("+", _) => ascending.Sum() == target,
            ("*", _) => ascending.Aggregate(BigInteger.One, (product, number) => product * number) == target,
            ("-", [int low, int high]) => high - low == target,
            ("÷" or "/", [int low, int high]) => high == (long)low * target,
            _ => false,
        };
        return met ? null : "a region misses its target";
    }

    /// <summary>The metadata says only where the givens are; the question or the stored answer has them.</summary>
    private static List<(Cell Cell, int Value)> FutoshikiGivens(SynLogicGame game, int size)
    {
        const string Key = "prefilled_coords";
        CaptureCollection shown = ShownPuzzle().Match(game.Question.Replace(@"\n", "\n")).Groups["cell"].Captures;
        Grid? solution = Grid.Last(game.StoredAnswer);
        int Value(Cell cell) =>
            (shown.Count == size * size ? Numerals.Integer(shown[(cell.Row * size) + cell.Column].Value) : null)
            ?? solution?.Number(cell)
            ?? throw game.Broken("question", "the given numbers");

        return [.. game.List(Key).Select(cell => game.Place(cell, Key, size, 0)).Select(cell => (cell, Value(cell)))];
    }

    [GeneratedRegex(@"(?:Current puzzle:|当前题目：)(?>\s+(?<cell>X|[0-9]+))+")]
    private static partial Regex ShownPuzzle();

    private static int Size(SynLogicGame game, string key) =>
        game.Integer(key) is > 0 and <= 100 and int size ? size : throw game.Broken(key, "a size from 1 to 100");

    private static PuzzleRule Latin(int size, Func<Grid, string?> rule) => Grid.Rule(size, size, grid =>
        Enumerable.Range(0, size).All(i => IsPermutation(grid.RowAt(i)) && IsPermutation(grid.ColumnAt(i)))
            ? rule(grid)
            : $"a row or column does not hold 1 to {size} once each");

    private static bool IsPermutation(IEnumerable<int?> line) =>
        line.Order().Index().All(entry => entry.Item == entry.Index + 1);

    private static bool Shows(int?[] heights, int fromStart, int fromEnd) =>
        Visible(heights) == fromStart && Visible([.. Enumerable.Reverse(heights)]) == fromEnd;

    private static int Visible(int?[] heights) =>
        heights.Where((height, place) => heights.Take(place).All(nearer => nearer < height)).Count();
}
