namespace Casp.Problems.Rows;

/// <summary>What reading has found out about a file. Complete once its last row is read.</summary>
internal sealed class FileFacts
{
    public string Format { get; set; } = "";

    /// <summary>Null for a binary format.</summary>
    public string? Encoding { get; set; }

    public string? Packing { get; set; }

    /// <summary>Whether every cell is text that a spreadsheet may have changed.</summary>
    public bool IsTable { get; set; }

    /// <summary>Null unless the file is a table of text.</summary>
    public char? Delimiter { get; set; }

    /// <summary>Whether the rows came with BIG-Bench's <c>canary</c> beside them.</summary>
    public bool HasCanary { get; set; }

    /// <summary>Of a workbook, the decimals that are stored as numbers, so that their point is in no doubt.</summary>
    public HashSet<string> StoredDecimals { get; } = [];

    /// <summary>A column that is named like the prompt but never changes, and that of the questions.</summary>
    public (string Instruction, string Question)? SharedInstruction { get; set; }

    public List<string> Notes { get; } = [];

    /// <summary>Adds a note unless it is there already.</summary>
    public void Note(string note)
    {
        if (!Notes.Contains(note))
        {
            Notes.Add(note);
        }
    }

    public override string ToString() => string.Join(", ", new[] { Format, Packing, Encoding }.OfType<string>());
}
