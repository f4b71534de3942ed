using System.Buffers;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace Casp.Problems.Rows;

/// <summary>Reads CSV and its relatives. Every cell is text.</summary>
internal static partial class TableRows
{
    public static IEnumerable<Row> Read(TextWindow text, DataOptions options, FileFacts facts)
    {
        char delimiter = TableHeader.Find(text, options, facts);
        facts.Delimiter = delimiter;
        facts.Format = delimiter switch
        {
            ',' => "CSV",
            '\t' => "TSV",
            _ => $"CSV with {Excerpt.Quote([delimiter])}",
        };
        return Read(Records(text, delimiter), text.Path, options, facts);
    }

    /// <summary>Rows from records of cells that are not all blank, of which the first is the header.</summary>
    public static IEnumerable<Row> Read(
        IEnumerable<(List<string> Cells, string Location)> table, string path, DataOptions options, FileFacts facts)
    {
        facts.IsTable = true;
        using IEnumerator<(List<string> Cells, string Location)> records = table.GetEnumerator();
        if (!records.MoveNext())
        {
            yield break;
        }

        List<string> header = records.Current.Cells;

        // In a workbook, a cell to the right of the header is a remark and no sign of a wrong delimiter.
        string[] names = TableHeader.Names(header, options, records.Current.Location, all: facts.Delimiter is null);

        // Spaces that start a cell can be a program's indentation, so they go only if the header has them too.
        bool padded = names.Length > 1 && header[1].StartsWith(' ');
        int? widest = null;
        var buffer = new ArrayBufferWriter<byte>();
        for (bool more = records.MoveNext(); more;)
        {
            (List<string> cells, string location) = records.Current;
            if (cells.Select(cell => cell.TrimStart('\uFEFF')).SequenceEqual(header))
            {
                facts.Note($"{path}: the header is repeated further down; the repeats were skipped.");
                more = records.MoveNext();
                continue;
            }

            // Some programs end each row with a delimiter, but not the header.
            widest ??= Math.Max(header.Count, cells.Count);
            if (cells.Count < names.Length || cells.Count > widest || !AreBlank(cells.Skip(names.Length)))
            {
                throw new InputException(
                    $"{location}: the row has {cells.Count} cell(s) but the header names {names.Length}. Put quotes "
                    + "round cells that hold a line break or "
                    + $"{(facts.Delimiter == '\t' ? "a tab" : $"'{facts.Delimiter}'")}, "
                    + $"fill in missing cells, or set {Spelling.Of("--delimiter", "reader.delimiter")}.");
            }

            more = records.MoveNext();
            if (!more && Totals().IsMatch(string.Join(' ', cells)))
            {
                facts.Note($"{location}: the last row holds totals and was skipped.");
                yield break;
            }

            IEnumerable<string> values = padded ? cells.Select(cell => cell.TrimStart(' ')) : cells;
            JsonElement list = JsonBuilder.Build(buffer, writer => WriteCells(writer, values));
            yield return Row.Create([.. names.Zip(list.EnumerateArray())], location);
        }
    }

    private static void WriteCells(Utf8JsonWriter writer, IEnumerable<string> cells)
    {
        writer.WriteStartArray();
        foreach (string cell in cells)
        {
            JsonBuilder.WriteString(writer, cell);
        }

        writer.WriteEndArray();
    }

    private static bool AreBlank(IEnumerable<string> cells) => cells.All(string.IsNullOrWhiteSpace);

    private static IEnumerable<(List<string> Cells, string Location)> Records(TextWindow text, char delimiter)
    {
        var splitter = new CellSplitter(text, delimiter);
        for (long line = text.Line; splitter.Next() is { } cells; line = text.Line)
        {
            if (!AreBlank(cells) && cells is not ["```"])
            {
                yield return (cells, $"{text.Path}:{line}");
            }
        }
    }

    [GeneratedRegex(@"^\s*(grand )?totals?:?[\s0-9.,-]*\z", RegexOptions.IgnoreCase)]
    private static partial Regex Totals();
}
