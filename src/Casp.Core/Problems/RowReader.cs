using System.Text.Json;
using Parquet.Serialization;

namespace Casp.Problems;

/// <summary>Reads a data file as rows of named columns.</summary>
internal static class RowReader
{
    public static IEnumerable<Row> Read(string path, DataOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        if (!File.Exists(path))
        {
            throw new InputException($"{path}: no such file.");
        }

        if (path.EndsWith(".parquet", StringComparison.OrdinalIgnoreCase))
        {
            using FileStream stream = File.OpenRead(path);
            return ParquetSerializer.DeserializeUntypedAsync(stream).GetAwaiter().GetResult().Data
                .Select((row, i) => ToRow(JsonSerializer.Serialize(row), $"{path}, row {i + 1}"));
        }

        return File.ReadLines(path).Index()
            .Where(line => !string.IsNullOrWhiteSpace(line.Item))
            .Select(line => ToRow(line.Item, $"{path}:{line.Index + 1}"));
    }

    private static Row ToRow(string json, string location)
    {
        try
        {
            return new Row(JsonSerializer.Deserialize<Dictionary<string, JsonElement>>(json) ?? [], location);
        }
        catch (JsonException error)
        {
            throw new InputException($"{location}: this is not a JSON object. Repair or remove the line.", error);
        }
    }
}
