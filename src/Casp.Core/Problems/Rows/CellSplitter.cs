namespace Casp.Problems.Rows;

/// <summary>
/// Splits records into cells by RFC 4180. Also takes spaces round a quoted cell, and quotes that are only text,
/// but never lets a stray quote join two rows.
/// </summary>
internal sealed class CellSplitter(TextWindow text, char delimiter)
{
    /// <summary>The next record's cells; null at the end of the file.</summary>
    public List<string>? Next()
    {
        if (text.Peek(1).IsEmpty)
        {
            return null;
        }

        List<string> cells = [];
        int length;
        while ((length = Split(text.Text, cells)) == text.Text.Length && !text.IsComplete)
        {
            text.Grow();
        }

        text.Advance(length);
        text.SkipLine();
        return cells;
    }

    /// <summary>Returns where the record ends, which is the text's end if it may go on.</summary>
    private int Split(ReadOnlySpan<char> record, List<string> cells)
    {
        cells.Clear();
        for (int start = 0; cells.Count <= DataLimits.Columns; start++)
        {
            ReadOnlySpan<char> rest = record[start..];
            start += Quoted(rest, cells) ?? Bare(rest, cells);
            if (start == record.Length || record[start] != delimiter)
            {
                return start;
            }
        }

        throw DataLimits.TooManyColumns(text.Location);
    }

    private int Bare(ReadOnlySpan<char> rest, List<string> cells)
    {
        int length = rest.IndexOfAny(delimiter, '\r', '\n') is >= 0 and var end ? end : rest.Length;
        cells.Add(rest[..length].ToString());
        return length;
    }

    private int? Quoted(ReadOnlySpan<char> rest, List<string> cells)
    {
        if (rest.TrimStart(' ') is not ['"', .. var inside])
        {
            return null;
        }

        int close = ClosingQuote(inside);
        if (close < 0)
        {
            return text.IsComplete ? throw StrayQuote() : rest.Length;
        }

        ReadOnlySpan<char> content = inside[..close];
        ReadOnlySpan<char> after = inside[(close + 1)..].TrimStart(' ');
        if (after is [not ('\r' or '\n') and var next, ..] && next != delimiter)
        {
            return content.ContainsAny('\r', '\n') ? throw StrayQuote() : null;
        }

        cells.Add(content.ToString()
            .Replace("\"\"", "\"", StringComparison.Ordinal)
            .Replace("\r\n", "\n", StringComparison.Ordinal)
            .Replace('\r', '\n'));
        return rest.Length - after.Length;
    }

    private static int ClosingQuote(ReadOnlySpan<char> inside)
    {
        for (int i = 0; inside[i..].IndexOf('"') is >= 0 and var skipped; i += skipped + 2)
        {
            if (inside[(i + skipped + 1)..] is not ['"', ..])
            {
                return i + skipped;
            }
        }

        return -1;
    }

    private InputException StrayQuote() => new(
        $"{text.Location}: a quote that opens a cell here does not close it. "
        + "End the cell with a quote, and double each quote inside it.");
}
