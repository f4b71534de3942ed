using Casp.Problems.Rows;

namespace Casp.Problems;

/// <summary>Reads a data file as rows of named columns. The content decides the format, not the extension.</summary>
internal static class RowReader
{
    /// <summary>The rows, one at a time. What reading finds out goes into <paramref name="facts"/>.</summary>
    /// <exception cref="InputException">During enumeration, for any fault of the file.</exception>
    public static IEnumerable<Row> Read(string path, DataOptions options, FileFacts facts)
    {
        using var source = ByteSource.Open(path, options.Limits);
        facts.Packing = source.Packing;
        int count = 0;
        foreach (Row row in Choose(source, options, facts))
        {
            options.Cancel.ThrowIfCancellationRequested();
            yield return ++count <= options.Limits.Rows ? row : throw options.Limits.TooManyRows(path);
        }
    }

    private static IEnumerable<Row> Choose(ByteSource source, DataOptions options, FileFacts facts)
    {
        if (source.Head.StartsWith("PAR1"u8))
        {
            facts.Format = "parquet";
            return ParquetRows.Read(source, options.Limits);
        }

        if (ArrowRows.Recognises(source.Head))
        {
            facts.Format = "Arrow";
            return ArrowRows.Read(source, options.Limits);
        }

        if (WorkbookRows.Recognises(source))
        {
            return WorkbookRows.Read(source, options, facts);
        }

        ForeignFormats.Refuse(source);
        var text = new TextWindow(source, options);
        facts.Encoding = text.EncodingName;
        return JsonRows.Recognises(text)
            ? new JsonRows(text, options, facts).Read()
            : TableRows.Read(text, options, facts);
    }
}
