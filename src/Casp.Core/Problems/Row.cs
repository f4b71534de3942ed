using System.Text.Json;

namespace Casp.Problems;

/// <summary>One record of a data file.</summary>
/// <param name="Columns">Its values by name, in the file's order. They outlive the reader.</param>
/// <param name="Location">Where it was read, such as <c>train.jsonl:12</c>.</param>
internal sealed record Row(IReadOnlyDictionary<string, JsonElement> Columns, string Location)
{
    /// <summary>The value of a column such as <c>extra_info.level</c>; null if it is absent or null.</summary>
    public JsonElement? Find(string column)
    {
        string[] parts = column.Split('.');
        if (!Columns.TryGetValue(parts[0], out JsonElement value))
        {
            return null;
        }

        foreach (string part in parts.Skip(1))
        {
            if (value.ValueKind != JsonValueKind.Object || !value.TryGetProperty(part, out value))
            {
                return null;
            }
        }

        return value.ValueKind == JsonValueKind.Null ? null : value;
    }

    /// <summary>The value of a column as text; null if it is absent or null.</summary>
    public string? Text(string column) => Find(column)?.ToString();
}
