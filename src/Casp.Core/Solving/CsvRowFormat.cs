using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems;

namespace Casp.Solving;

/// <summary>CSV by RFC 4180, in which no cell is one that a spreadsheet would run as a formula.</summary>
internal sealed partial class CsvRowFormat(SolutionColumns columns) : RowFormat
{
    public override string Header => Join(Names);

    public override bool QuotesLineBreaks => true;

    private IEnumerable<string> Names => columns.Given.Concat(columns.Added).Select(Defused);

    public override string Write(Problem problem, JsonElement[] added) =>
        Join(Given(problem).Concat(added.Select(Text)));

    public override string[]? Read(Problem problem, string record)
    {
        // An editor may have changed the line breaks within cells, along with those between them.
        static string Plain(string cell) => cell.ReplaceLineEndings("\n");

        string[] cells = Split(record);
        return cells.Take(columns.Given.Length).Select(Plain).SequenceEqual(Given(problem).Select(Plain))
            ? cells[columns.Given.Length..]
            : null;
    }

    public override bool IsHeader(string record) => Split(record).SequenceEqual(Names);

    /// <summary>An apostrophe makes a spreadsheet take the cell as text. A signed number needs none.</summary>
    private static string Defused(string text) => Formula().IsMatch(text) && !SignedNumber().IsMatch(text)
        ? "'" + text
        : text;

    private static string Text(JsonElement value) => Defused(value.ValueKind switch
    {
        JsonValueKind.String => value.GetString()!,
        JsonValueKind.Null or JsonValueKind.Undefined => "",
        _ => value.GetRawText(),
    });

    private static string Join(IEnumerable<string> cells) => string.Join(',', cells.Select(Quoted));

    /// <summary>Semicolons and tabs are quoted too, since some spreadsheets split at them.</summary>
    private static string Quoted(string cell) => cell.Any(letter => letter is ',' or ';' or '\t' or '"' or '\r' or '\n')
        ? $"\"{cell.Replace("\"", "\"\"", StringComparison.Ordinal)}\""
        : cell;

    /// <summary>No cells if the record is not well formed.</summary>
    private static string[] Split(string record) =>
    [
        .. Cells().Match(record + ",").Groups["cell"].Captures
            .Select(cell => cell.Value.Replace("\"\"", "\"", StringComparison.Ordinal)),
    ];

    private IEnumerable<string> Given(Problem problem)
    {
        // A row's own lookup would also answer to another row's spelling of a name.
        Dictionary<string, JsonElement> cells = new(problem.Fields, StringComparer.Ordinal);
        return columns.Given.Select(name => Text(cells.GetValueOrDefault(name)));
    }

    [GeneratedRegex(@"\A(?:[\t\r]|[\s\p{C}]*[-=+@－＝＋＠])")]
    private static partial Regex Formula();

    [GeneratedRegex(@"\A[-+][0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?\z")]
    private static partial Regex SignedNumber();

    [GeneratedRegex("""\A(?>(?:"(?<cell>(?>[^"]+|"")*)"|(?<cell>[^",]*)),)+\z""")]
    private static partial Regex Cells();
}
