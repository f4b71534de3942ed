namespace Casp.Problems.Rows;

/// <summary>Finds a table's header and delimiter, under whatever title or export details stand above them.</summary>
internal static class TableHeader
{
    public const int LinesSearched = 50;

    /// <summary>Moves to the header and returns the delimiter.</summary>
    public static char Find(TextWindow text, DataOptions options, FileFacts facts)
    {
        string delimiters = text.Name.Contains(".tsv", StringComparison.OrdinalIgnoreCase) ? "\t,;|" : ",\t;|";
        if (text.Peek(6) is ['s' or 'S', 'e' or 'E', 'p' or 'P', '=', var declared, '\r' or '\n'])
        {
            delimiters = $"{declared}";
            text.SkipLine();
        }

        delimiters = options.Delimiter is { } named ? $"{Named(named)}" : delimiters;
        HashSet<string> known = ColumnNames.Known(options);
        string[] lines = [.. text.Text.ToString().Split(["\r\n", "\r", "\n"], default).Take(LinesSearched)];

        // The header is the first line with two known names, or else with one, or else with two cells.
        (int line, char delimiter, _, _) = lines
            .SelectMany((line, index) => delimiters.Select(delimiter => Score(line, index, delimiter, known)))
            .MaxBy(guess => (Math.Min(guess.Known, 2), guess.Cells > 1, -guess.Line, guess.Known, guess.Cells));
        if (line > 0)
        {
            facts.Note($"{text.Path}:{text.Line + line}: this is the header; the lines above it were skipped.");
        }

        for (int i = 0; i < line; i++)
        {
            text.SkipLine();
        }

        return delimiter;
    }

    /// <summary>The same rule for rows that are split into cells already. Returns the header's index.</summary>
    public static int Find(IEnumerable<List<string>> rows, DataOptions options)
    {
        HashSet<string> known = ColumnNames.Known(options);
        return rows.Select(cells => cells.Select(cell => cell.Trim()).Where(cell => cell != "").Distinct().ToArray())
            .Index().MaxBy(row => (Math.Min(row.Item.Count(known.Contains), 2), row.Item.Length > 1, -row.Index)).Index;
    }

    /// <summary>A distinct name for each cell up to the last one that is filled, or for all.</summary>
    public static string[] Names(List<string> cells, DataOptions options, string location, bool all)
    {
        HashSet<string> known = ColumnNames.Known(options);
        HashSet<string> seen = new(ColumnNames.Comparer);
        string[] names = new string[cells.FindLastIndex(cell => all || !string.IsNullOrWhiteSpace(cell)) + 1];
        for (int i = 0; i < names.Length; i++)
        {
            string name = cells[i].Trim();
            bool repeated = !seen.Add(name);
            if (repeated && known.Contains(name))
            {
                throw new InputException($"{location}: two columns are called {Excerpt.Quote(name)}. Rename one.");
            }

            names[i] = name.Length == 0 ? $"column {i + 1}" : repeated ? $"{name} (column {i + 1})" : name;
        }

        return names;
    }

    private static (int Line, char Delimiter, int Known, int Cells) Score(
        string line, int index, char delimiter, HashSet<string> known)
    {
        string[] cells = [.. line.Split(delimiter).Select(cell => cell.Trim().Trim('"')).Where(cell => cell != "")];
        return (index, delimiter, cells.Distinct().Count(known.Contains), cells.Length);
    }

    private static char Named(string name) => name.ToLowerInvariant() switch
    {
        "tab" or @"\t" => '\t',
        "comma" => ',',
        "semicolon" => ';',
        "pipe" => '|',
        [not ('"' or '\r' or '\n' or ' ')] => name[0],
        _ => throw new InputException(
            $"{Spelling.Of("--delimiter", "reader.delimiter")} {Excerpt.Quote(name)} cannot be used. "
            + "Give one character, or tab."),
    };
}
