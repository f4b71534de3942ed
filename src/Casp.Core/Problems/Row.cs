using System.Text.Json;
using Casp.Problems.Rows;

namespace Casp.Problems;

/// <summary>One record of a data file.</summary>
/// <param name="Columns">Its values by name, in the file's order. They outlive the reader.</param>
/// <param name="Location">Where it was read, such as <c>train.jsonl:12</c>.</param>
internal sealed record Row(IReadOnlyDictionary<string, JsonElement> Columns, string Location)
{
    /// <summary>Makes a row whose columns answer to any spelling of their names, unless two would then clash.</summary>
    public static Row Create(IReadOnlyList<(string Name, JsonElement Value)> cells, string location)
    {
        if (cells.Count > DataLimits.Columns)
        {
            throw DataLimits.TooManyColumns(location);
        }

        var columns = new OrderedDictionary<string, JsonElement>(cells.Count, ColumnNames.Comparer);
        if (cells.All(cell => columns.TryAdd(cell.Name, cell.Value)))
        {
            return new Row(columns, location);
        }

        columns = new(StringComparer.Ordinal);
        foreach ((string name, JsonElement value) in cells)
        {
            if (!columns.TryAdd(name, value) && columns[name].GetRawText() != value.GetRawText())
            {
                throw new InputException($"{location}: has two values for {Excerpt.Quote(name)}. Keep one.");
            }
        }

        return new Row(columns, location);
    }

    /// <summary>The value of a column such as <c>extra_info.level</c>; null if it is absent or null.</summary>
    public JsonElement? Find(string column) => Lookup(column) is { ValueKind: not JsonValueKind.Null } value
        ? value
        : null;

    /// <summary>Whether the row has the column, even if its value is null.</summary>
    public bool Has(string column) => Lookup(column) is not null;

    /// <summary>The value of a column as <see cref="CellText.Of"/> writes it; null if it is absent or null.</summary>
    public string? Text(string column) => Find(column) is { } value ? CellText.Of(value) : null;

    /// <summary>The first of the columns that holds more than white space.</summary>
    public string? FirstFilled(params ReadOnlySpan<string> columns)
    {
        foreach (string column in columns)
        {
            if (Find(column) is { } value && !CellText.IsBlank(value))
            {
                return column;
            }
        }

        return null;
    }

    /// <summary>The first of the columns that has a value, even an empty one.</summary>
    public string? FirstPresent(string[] columns) => Array.Find(columns, column => Find(column) is not null);

    /// <summary>The names of the columns and of those one level down, for a message.</summary>
    public string ListColumns() => Excerpt.List(
        [
            .. Columns.SelectMany(column => column.Value.ValueKind == JsonValueKind.Object
                ? column.Value.EnumerateObject().Select(inner => Excerpt.Plain($"{column.Key}.{inner.Name}"))
                : [Excerpt.Plain(column.Key)]),
        ],
        16);

    private JsonElement? Lookup(string column)
    {
        if (Columns.TryGetValue(column, out JsonElement value))
        {
            return value;
        }

        int dot = column.LastIndexOf('.');
        if (dot < 0 || Lookup(column[..dot]) is not { } parent
            || JsonText.Unwrap(parent) is not { ValueKind: JsonValueKind.Object } members)
        {
            return null;
        }

        string name = column[(dot + 1)..];
        return members.TryGetProperty(name, out value)
            ? value
            : members.EnumerateObject()
                .Where(member => ColumnNames.Comparer.Equals(member.Name, name))
                .Select(member => (JsonElement?)member.Value)
                .FirstOrDefault();
    }
}
