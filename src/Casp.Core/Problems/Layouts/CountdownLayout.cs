using System.Text.Json;

namespace Casp.Problems.Layouts;

/// <summary>A Countdown puzzle: numbers and a target, with or without a prompt.</summary>
internal sealed record CountdownLayout() : Layout(VerifierNames.Countdown)
{
    public override bool FindsGold(Row row, string? usual, out string? column)
    {
        column = Target(row);
        return column is not null;
    }

    public override string? WrittenQuestion(Row row)
    {
        if (Numbers(row) is not { } numbers || Target(row) is not { } column)
        {
            return null;
        }

        IEnumerable<string> listed = row.Find(numbers) is { ValueKind: JsonValueKind.Array } list
            ? list.EnumerateArray().Select(CellText.Of)
            : row.Text(numbers)!.Split([.. "[](),; "], StringSplitOptions.RemoveEmptyEntries);
        string target = GoldAnswer.Text(row.Find(column)!.Value);
        return $"Make {target} from the numbers {string.Join(", ", listed)}. Use each number exactly once, with "
            + "+, -, *, / and brackets. Put the final expression between <answer> and </answer>.";
    }

    protected override RowOrigin? Recognize(Row row, bool inBbhFile) =>
        Numbers(row) is not null && Target(row) is not null ? new("Countdown") : null;

    private static string? Numbers(Row row) =>
        row.FirstFilled("nums", "numbers", $"{GroundTruth}.nums", $"{GroundTruth}.numbers");

    private static string? Target(Row row) => row.FirstFilled("target", $"{GroundTruth}.target");
}
