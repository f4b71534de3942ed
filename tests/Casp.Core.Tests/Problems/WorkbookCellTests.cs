using System.IO.Compression;
using Casp.Problems;

namespace Casp.Core.Tests.Problems;

/// <summary>Numbers that a workbook stores as text, and cells far outside its table.</summary>
public sealed class WorkbookCellTests : DataFileTests
{
    private const string Sheet = "xl/worksheets/sheet1.xml";

    private static byte[] Stray => File.ReadAllBytes(Repository.Fault("stray-cell.xlsx"));

    [Fact]
    public void Text_cells_that_may_have_a_decimal_comma_are_refused_as_in_a_CSV_file()
    {
        const string Doubt = "the answer '1,5' may have a decimal comma";

        Assert.Contains(Doubt, Refusal("a.xlsx", File.ReadAllBytes(Repository.Fault("text-numbers.xlsx"))));
        Assert.Contains(Doubt, Refusal("a.csv", "question;answer\na;2\nb;1,5\nc;1.250"));
    }

    [Theory]
    [InlineData("'0,25 '1.250 1.125 2.5", "0.25 1250 1.125 2.5", "has a decimal comma")]
    [InlineData("'1,500 2", "1,500 2", "may have a decimal comma")]
    [InlineData("'1.250 2", "1.250 2", "is thousands")]
    [InlineData("1.125 2", "1.125 2", null)]
    public void Only_text_cells_can_have_another_decimal_mark(string cells, string golds, string? note)
    {
        IEnumerable<string> rows = cells.Split(' ').Select((cell, i) =>
            Row(4 + i, Text($"A{4 + i}", "q"), cell[0] == '\'' ? Text($"B{4 + i}", cell[1..]) : Number(4 + i, cell)));

        ProblemFile file = Read("a.xlsx", WithLastRows(string.Concat(rows)));

        Assert.Equal(golds.Split(' '), file.Problems.Skip(2).Select(problem => problem.Answer));
        Assert.Equal(note is null ? 0 : 1, file.Notes.Count);
        Assert.All(file.Notes, found => Assert.Contains(note!, found));
    }

    [Fact]
    public void A_formatted_cell_in_the_far_corner_is_no_part_of_the_table() =>
        Assert.Equal([("What is 1+1?", "2"), ("What is 2+3?", "5")], Pairs(Read("a.xlsx", Stray)));

    [Fact]
    public void A_row_after_a_long_gap_is_still_read()
    {
        string rows = Row(2000, Text("A2000", "Late?"), Number(2000, "7")) + Row(3000, Text("XFD3000", " "));

        Assert.Equal(("Late?", "7"), Pairs(Read("a.xlsx", WithLastRows(rows))).Last());
    }

    [Fact]
    public void Reading_can_be_stopped() => Assert.Throws<OperationCanceledException>(
        () => Read("a.xlsx", Stray, new() { Cancel = new CancellationToken(canceled: true) }));

    private static string Row(int number, params string[] cells) => $"<row r=\"{number}\">{string.Concat(cells)}</row>";

    private static string Number(int row, string value) => $"<c r=\"B{row}\"><v>{value}</v></c>";

    private static string Text(string place, string value) =>
        $"<c r=\"{place}\" t=\"inlineStr\"><is><t xml:space=\"preserve\">{value}</t></is></c>";

    /// <summary>The workbook of two problems, with these rows in place of its stray one.</summary>
    private static byte[] WithLastRows(string rows)
    {
        using var book = new MemoryStream();
        book.Write(Stray);
        using (var archive = new ZipArchive(book, ZipArchiveMode.Update, leaveOpen: true))
        {
            string xml;
            using (var reader = new StreamReader(archive.GetEntry(Sheet)!.Open()))
            {
                xml = reader.ReadToEnd();
            }

            archive.GetEntry(Sheet)!.Delete();
            using var writer = new StreamWriter(archive.CreateEntry(Sheet).Open());
            writer.Write(xml.Replace(Row(1048576, "<c r=\"XFD1048576\" s=\"5\"/>"), rows, StringComparison.Ordinal));
        }

        return book.ToArray();
    }
}
