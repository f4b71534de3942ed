using System.Text.Json;
using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>Reads chat turns as OpenAI, TRL, verl, ShareGPT and LLaMA-Factory write them.</summary>
internal static class Conversation
{
    /// <summary>The turns that a column holds, or null if it holds plain text.</summary>
    /// <param name="row">The row.</param>
    /// <param name="column">One of its columns.</param>
    /// <param name="padded">Whether the file's format gives objects null members that they never had.</param>
    /// <param name="onCaveat">Hears a sentence for each part of a turn that is not used as it stands.</param>
    public static List<Message>? Read(Row row, string column, bool padded = false, Action<string>? onCaveat = null)
    {
        JsonElement value = JsonText.Unwrap(row.Find(column)!.Value);
        var reader = new TurnReader($"{row.Location}: {Excerpt.Quote(column)}", padded, onCaveat);
        if (value.ValueKind == JsonValueKind.String && IsPythonText(value.GetString()!))
        {
            throw reader.Fault("holds turns as Python prints them, but cut short or damaged. Save it again");
        }

        JsonElement[] turns = Items(value);
        return turns.Length > 0 && TurnReader.HasRole(turns[0]) ? reader.Read(turns) : null;
    }

    /// <summary>Whether the row has the column, with turns in it.</summary>
    public static bool IsIn(Row row, string column) =>
        row.Find(column) is { } value && Items(JsonText.Unwrap(value)) is [var first, ..] && TurnReader.HasRole(first);

    /// <summary>
    /// The earlier turns that a column holds as turns or, like Alpaca's <c>history</c>, as pairs of a question and a
    /// reply. Null if it holds something else.
    /// </summary>
    public static List<Message>? ReadEarlier(Row row, string column, bool padded)
    {
        if (Read(row, column, padded) is { } turns)
        {
            return turns;
        }

        List<Message> earlier = [];
        foreach (JsonElement pair in Items(JsonText.Unwrap(row.Find(column)!.Value)))
        {
            if (Items(pair) is not [{ ValueKind: JsonValueKind.String } question, var reply])
            {
                return null;
            }

            earlier.Add(new Message("user", CellText.Of(question)));
            earlier.Add(new Message("assistant", CellText.Of(reply)));
        }

        return earlier;
    }

    private static JsonElement[] Items(JsonElement value) =>
        value.ValueKind == JsonValueKind.Array ? [.. value.EnumerateArray()] : [value];

    private static bool IsPythonText(string text) =>
        text.StartsWith("[{'role'", StringComparison.Ordinal)
        || text.StartsWith("[{'content'", StringComparison.Ordinal);
}
