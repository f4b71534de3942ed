using System.Text.Json;
using Casp.Problems;

namespace Casp.Solving;

/// <summary>JSON lines, in which each of the input's values keeps its type.</summary>
internal sealed class JsonRowFormat(SolutionColumns columns) : RowFormat
{
    public override string Write(Problem problem, JsonElement[] added)
    {
        var row = new OrderedDictionary<string, JsonElement>(problem.Fields);
        foreach ((string name, JsonElement value) in columns.Added.Zip(added))
        {
            row.Add(name, value);
        }

        return JsonSerializer.Serialize(row, StoredFormat.Compact);
    }

    public override string[]? Read(Problem problem, string record)
    {
        try
        {
            JsonElement row = JsonElement.Parse(record);
            bool isOwn = problem.Fields.All(cell => JsonElement.DeepEquals(cell.Value, row.GetProperty(cell.Key)));
            return isOwn ? [.. columns.Added.Select(name => CellText.Of(row.GetProperty(name)))] : null;
        }
        catch (Exception e) when (e is JsonException or KeyNotFoundException or InvalidOperationException)
        {
            return null;
        }
    }
}
