using System.Text.Json;

namespace Casp.Problems.Layouts;

/// <summary>An answer or a solution and, for the file's description, where it came from.</summary>
internal sealed record FoundText(string Text, string Source)
{
    private static readonly string[] Members = ["target", "answer", "value", "text"];

    /// <summary>The list that the text was joined from, as JSON.</summary>
    public string? List { get; init; }

    /// <summary>A column's text, or that of the member which holds an object's answer. Null if it is absent.</summary>
    public static FoundText? In(Row row, string? column)
    {
        if (column is null || row.Find(column) is not { } value)
        {
            return null;
        }

        if (value.ValueKind == JsonValueKind.Object
            && row.FirstPresent([.. Members.Select(member => $"{column}.{member}")]) is { } inner)
        {
            return In(row, inner);
        }

        return new(GoldAnswer.Text(value), column) { List = GoldAnswer.List(value)?.GetRawText() };
    }
}
