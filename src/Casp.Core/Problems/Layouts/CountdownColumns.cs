using System.Text.Json;

namespace Casp.Problems.Layouts;

/// <summary>Finds a Countdown puzzle in a row, and words it for rows that have no prompt.</summary>
internal static class CountdownColumns
{
    public static string? Numbers(Row row) =>
        row.FirstFilled("nums", "numbers", $"{Layout.GroundTruth}.nums", $"{Layout.GroundTruth}.numbers");

    public static string? Target(Row row) => row.FirstFilled("target", $"{Layout.GroundTruth}.target");

    public static string Question(Row row, string numbers, string target)
    {
        IEnumerable<string> listed = row.Find(numbers) is { ValueKind: JsonValueKind.Array } list
            ? list.EnumerateArray().Select(CellText.Of)
            : row.Text(numbers)!.Split([.. "[](),; "], StringSplitOptions.RemoveEmptyEntries);
        return $"Make {target} from the numbers {string.Join(", ", listed)}. Use each number exactly once, with "
            + "+, -, *, / and brackets. Put the final expression between <answer> and </answer>.";
    }
}
