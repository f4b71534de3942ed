using System.Text.RegularExpressions;
using Casp.Verifiers.Mathematics;
using static Casp.Verifiers.Logic.AnswerForms;

namespace Casp.Verifiers.Logic;

/// <summary>The SynLogic puzzles that are solved by arithmetic or by counting along a grid.</summary>
internal static partial class NumberPuzzles
{
    /// <summary>The game of 24, with any numbers, operators and target.</summary>
    public static PuzzleRule Mathador(SynLogicGame game)
    {
        Rational Number(string text, string key) => Numerals.Number(text) ?? throw game.Broken(key, "numbers");
        List<Rational> numbers = [.. game.List("numbers").Select(number => Number(number.ToString(), "numbers"))];
        Rational target = Number(game.Text("result"), "result");
        string operators = string.Concat(game.List("operators"));
        if (numbers.Count == 0 || operators.Length == 0 || !operators.All("+-*/%".Contains))
        {
            throw game.Broken("metadata", "numbers, and operators among + - * / %");
        }

        return InFence(code => Arithmetic.Evaluate(Comment().Replace(code, ""))
            .FaultAsSolution(numbers, operators, target));
    }

    /// <summary>An equation in which each <c>?</c> is a missing digit.</summary>
    public static PuzzleRule MathPath(SynLogicGame game)
    {
        string query = WithoutSpaces(game.Text("query_expr"));
        if (query.Count('=') != 1 || !query.All("0123456789?+-*/%()=".Contains))
        {
            throw game.Broken("query_expr", "an equation of digits, ? and + - * / %");
        }

        string pattern = WithoutBrackets(query);
        return answer =>
        {
            if (DoubleBrackets().Matches(answer) is not [.., Match last])
            {
                return "no [[equation]] in the answer";
            }

            string equation = WithoutSpaces(Arithmetic.Plain(last.Groups[1].Value));
            string filled = WithoutBrackets(equation);
            if (filled.Length != pattern.Length
                || pattern.Where((c, i) => c == '?' ? !char.IsAsciiDigit(filled[i]) : c != filled[i]).Any())
            {
                return "changes the given digits or operators";
            }

            // The digits must also work with the puzzle's own brackets, or moving those would solve it.
            var symbols = new Queue<char>(filled);
            string restored = string.Concat(query.Select(c => c is '(' or ')' ? c : symbols.Dequeue()));
            return Holds(equation) && Holds(restored) ? null : "the equation is false";
        };
    }

    /// <summary>The generator keeps only puzzles with one solution, so the stored equation is compared.</summary>
    public static PuzzleRule Cryptarithm(SynLogicGame game)
    {
        static string? LastEquation(string text) =>
            Equation().Matches(Arithmetic.Plain(text)) is [.., Match last] ? WithoutSpaces(last.Value) : null;

        string gold = LastEquation(game.Answer) ?? throw game.Broken("answer", "an equation");
        return answer => LastEquation(answer) is { } found ? Expect(found == gold) : "no equation in the answer";
    }

    public static PuzzleRule Numbrix(SynLogicGame game)
    {
        Grid puzzle = game.Board("grid");
        return Grid.Rule(puzzle.Height, puzzle.Width, grid =>
        {
            Cell[] path = [.. grid.Cells.OrderBy(grid.Number)];
            if (path.Where((cell, index) => grid.Number(cell) != index + 1).Any())
            {
                return $"does not hold 1 to {path.Length} once each";
            }

            return grid.ChangedGiven(puzzle)
                ?? (path.Zip(path.Skip(1)).All(step => step.First.Sides.Contains(step.Second))
                    ? null
                    : "consecutive numbers are not side by side");
        });
    }

    public static PuzzleRule Survo(SynLogicGame game)
    {
        Grid puzzle = game.Square("original_matrix");
        HashSet<Cell> blanks = puzzle.Holding("0");
        int?[] candidates = [.. game.Integers("candidate_numbers", blanks.Count).Order().Cast<int?>()];
        if (puzzle.Cells.Any(cell => puzzle.Number(cell) is null))
        {
            throw game.Broken("original_matrix", "integers");
        }

        return Grid.Rule(puzzle.Height, puzzle.Width, grid =>
        {
            if (!blanks.Select(grid.Number).Order().SequenceEqual(candidates))
            {
                return "does not fill the blanks with exactly the candidates";
            }

            return grid.ChangedGiven(puzzle)
                ?? (Enumerable.Range(0, grid.Height - 1).All(i => AddsUp(grid.RowAt(i)) && AddsUp(grid.ColumnAt(i)))
                    ? null
                    : "a row or column does not add up to its last number");
        });
    }

    private static bool AddsUp(int?[] line) => line[..^1].Sum(number => (long?)number) == line[^1];

    private static bool Holds(string equation) =>
        equation.Split('=') is [string left, string right]
        && Arithmetic.Evaluate(left).Value is { } value
        && value == Arithmetic.Evaluate(right).Value;

    private static string WithoutBrackets(string text) => text.Replace("(", "").Replace(")", "");

    [GeneratedRegex("#.*")]
    private static partial Regex Comment();

    [GeneratedRegex(@"\[\[([^\[\]]*)\]\]")]
    private static partial Regex DoubleBrackets();

    [GeneratedRegex(@"(?<![0-9])(?>[0-9]+ *)(?>[-+*] *[0-9]+ *){1,30}= *-?(?>[0-9]+)(?!\.[0-9])")]
    private static partial Regex Equation();
}
