using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>Puts together a question that a set keeps in several columns.</summary>
internal static partial class QuestionParts
{
    /// <summary>The whole question, and the columns that it came from.</summary>
    public static (string Question, string Columns) Join(Row row, string question, string column)
    {
        if (column == "instruction" && row.FirstFilled("input") is { } input)
        {
            return ($"{question}\n\n{row.Text(input)}", $"{column} and {input}");
        }

        if (column != "question")
        {
            return (question, column);
        }

        if (row.FirstFilled("table") is { } table && Table(row.Find(table)!.Value) is { } cells
            && IsNew(cells, question))
        {
            string title = row.FirstFilled("table_title") is { } named ? row.Text(named) + "\n" : "";
            (question, column) = ($"{title}{cells}\n\n{question}", $"{table} and {column}");
        }

        return row.FirstFilled("context", "body", "passage") is { } context && IsNew(row.Text(context)!, question)
            ? ($"{row.Text(context)}\n\n{question}", $"{context} and {column}")
            : (question, column);
    }

    /// <summary>Whether <see cref="Join"/> already adds the second column to the first.</summary>
    public static bool AreJoined(string first, string second) => (first, second) is ("instruction", "input");

    /// <summary>MAWPS and SVAMP write number0 in the question, and list the numbers in a column.</summary>
    public static string WithNumbers(Row row, string question)
    {
        if (row.Text("numbers") is not { } listed)
        {
            return question;
        }

        string[] numbers = listed.Split([.. "[],\" \n"], StringSplitOptions.RemoveEmptyEntries);
        string Fill(Match blank) => int.TryParse(blank.Groups[1].Value, out int i) && i < numbers.Length
            ? CellText.PlainNumber(numbers[i])
            : throw new InputException(
                $"{row.Location}: the question has '{blank.Value}', but 'numbers' lists too few. Add the number.");
        return Placeholder().Replace(question, Fill);
    }

    /// <summary>Says what shape a Zebra puzzle's answer has, which its bare statement does not.</summary>
    public static string WithTableForm(string question, string gold) =>
        !question.Contains("json", StringComparison.OrdinalIgnoreCase)
            && JsonText.Structure(gold) is { ValueKind: JsonValueKind.Object } table
        && table.TryGetProperty("header", out JsonElement header) && table.TryGetProperty("rows", out _)
            ? $"{question.TrimEnd()}\n\nGive the whole table as JSON between <answer> and </answer>, in the form "
                + $"{{\"header\": {JsonSerializer.Serialize(header, StoredFormat.Compact)}, \"rows\": [[...], ...]}}."
            : question;

    private static bool IsNew(string part, string question) =>
        !question.Contains(part.Trim(), StringComparison.Ordinal);

    // A single word in a column called `table` is more likely the name of one.
    private static string? Table(JsonElement value)
    {
        static string Line(JsonElement row) => string.Join(" | ", row.EnumerateArray().Select(CellText.Of));

        value = JsonText.Unwrap(value);
        return value.ValueKind switch
        {
            JsonValueKind.Array when value.EnumerateArray().All(row => row.ValueKind == JsonValueKind.Array) =>
                string.Join('\n', value.EnumerateArray().Select(Line)),
            JsonValueKind.String when value.GetString().AsSpan().ContainsAny('|', '\n') => value.GetString(),
            _ => null,
        };
    }

    [GeneratedRegex(@"\bnumber([0-9]{1,2})\b")]
    private static partial Regex Placeholder();
}
