using System.Text.Json;
using Casp.Problems;

namespace Casp.Solving;

/// <summary>How a file of solutions spells its records. A record's text has no line break at its end.</summary>
internal abstract class RowFormat
{
    /// <summary>The record before the first row, if the format has one.</summary>
    public virtual string? Header => null;

    /// <summary>Whether a line break between quotes is part of a record.</summary>
    public virtual bool QuotesLineBreaks => false;

    /// <exception cref="InputException">The extension names no format.</exception>
    public static RowFormat For(string path, SolutionColumns columns) =>
        Path.GetExtension(path).ToLowerInvariant() switch
        {
            ".jsonl" or ".ndjson" => new JsonRowFormat(columns),
            ".csv" => new CsvRowFormat(columns),
            _ => throw new InputException($"{path}: a file of solutions must end in .jsonl or .csv."),
        };

    /// <summary>Refuses, before any work, a path whose extension names no format.</summary>
    public static void Check(string path) => For(path, new SolutionColumns([]));

    /// <summary>A problem's row, followed by the values of its solution.</summary>
    public abstract string Write(Problem problem, JsonElement[] added);

    /// <summary>The texts of the solution's values; null unless the record is this problem's row.</summary>
    public abstract string[]? Read(Problem problem, string record);

    /// <summary>Whether a record is the <see cref="Header"/>.</summary>
    public virtual bool IsHeader(string record) => false;
}
