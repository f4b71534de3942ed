using System.Text;
using Casp.Problems;
using CsCheck;

namespace Casp.Core.Tests.Problems;

public sealed class TableTests : DataFileTests
{
    [Theory]
    [InlineData("question,answer\n\"a, b\",1\nc,2\n")]
    [InlineData("question,answer\r\n\"a, b\",1\rc,2")]
    [InlineData("\uFEFFQuestion ;Final Answer\na, b;1\nc;2\n")]
    [InlineData("\tquestion\tanswer\n0\ta, b\t1\n1\tc\t2\n")]
    [InlineData("answer|question\n1|a, b\n2|c\n")]
    [InlineData("sep=;\nquestion;answer\na, b;1\nc;2\n")]
    [InlineData("Questions,\n\nBy: me, today, here\nquestion,answer\n\"a, b\",1\nc,2\n")]
    [InlineData("question,answer\n\n\"a, b\",1\n,\n  \nc,2\n,\n")]
    [InlineData("question, answer\n \"a, b\" , 1\nc, 2\n")]
    [InlineData("question,answer\n\"a, b\",1,\nc,2,\n")]
    [InlineData("question,answer\n\"a, b\",1.0\nc,2.0E+00\nTotal,3\n")]
    [InlineData("question,answer\n\"a, b\",１\n\uFEFFquestion,answer\nc,2\n")]
    [InlineData("```csv\nproblem,question,answer\n1,\"a, b\",1\n2,c,2\n```\n")]
    public void Tables_as_people_save_them_read_the_same(string text) =>
        Assert.Equal([("a, b", "1"), ("c", "2")], Pairs(Read("a.csv", text)));

    [Theory]
    [InlineData("question,answer\n\"a\nb\",1\nWhat is 1,000?,2\n", "a.csv:4: the row has 3 cell")]
    [InlineData("question,answer,note\na,1,\nWhat is 1,000?,2,\n", "a.csv:3: the row has 4 cell")]
    [InlineData("id,question,answer\r\n1,a,1\r\nb,2\r\n", "a.csv:3: the row has 2 cell")]
    [InlineData("question,answer\na,1\n\"b,2\nc,3\n", "a.csv:3: a quote")]
    [InlineData("question,answer\n\"b,2\n\"c\",3\n", "a.csv:2: a quote")]
    [InlineData("question,answer,Answer\na,1,2\n", "a.csv:1: two columns")]
    [InlineData("question,answer\na,1\n,2\n", "a.csv:3: the question")]
    [InlineData("question,answer\na,1\nb,#DIV/0!\n", "a.csv:3: the answer is empty")]
    [InlineData("question,answer\nhalf,2-Jan\n", "turned into a date")]
    [InlineData("question,answer\na,(7)\nb,3\n", "a.csv:2: the answer '(7)' may be a negative")]
    [InlineData("question;answer\na;1,500\n", "a.csv:2: the answer '1,500' may have a decimal comma")]
    [InlineData("one plus one,2\ntwo plus two,4\n", "add a header row")]
    [InlineData("question,answer\n", "has no rows")]
    public void A_broken_table_is_refused_at_its_line(string text, string message) =>
        Assert.Contains(message, Refusal("a.csv", text));

    [Theory]
    [InlineData(';', "0,25|1.234,5|12.000|1 000,5|3,5", "0.25|1234.5|12000|1000.5|3.5")]
    [InlineData('\t', "0,5|12,5", "0.5|12.5")]
    [InlineData('\t', "0,1|1,000", "0,1|1,000")]
    [InlineData(';', "0.25|1,3|58,500", "0.25|1,3|58,500")]
    [InlineData(';', "2,125|1,450,000", "2,125|1,450,000")]
    [InlineData(',', "−7|7-|025|12.000|3.83e35", "-7|-7|025|12.000|3.83e35")]
    public void Numbers_are_read_as_the_file_shows_them_to_be_meant(char delimiter, string cells, string answers)
    {
        string text = $"question{delimiter}answer" + string.Concat(cells.Split('|').Select(c => $"\nq{delimiter}{c}"));
        Assert.Equal(answers.Split('|'), Read("a.csv", text).Problems.Select(problem => problem.Answer));
    }

    [Fact]
    public void Quotes_that_are_only_text_stay() => Assert.Equal(
        [("\"Hi\" has how many letters?", "2"), ("5\" is how many inches?", "5")],
        Pairs(Read("a.tsv", "question\tanswer\n\"Hi\" has how many letters?\t2\n5\" is how many inches?\t5")));

    [Fact]
    public void Flags_name_the_columns_and_the_delimiter()
    {
        var options = new DataOptions { PromptColumn = "frage", AnswerColumn = "Lösung", Delimiter = "~" };
        ProblemFile file = Read("a.txt", "Blatt 1\nNr~Frage~Lösung\nx~a,b~1\n", options with { IdColumn = "Nr" });
        Assert.Equal([("a,b", "1")], Pairs(file));
        Assert.Equal("x", file.Problems[0].Id);
        Assert.Contains("a.txt:2: this is the header", Assert.Single(file.Notes));
    }

    [Fact]
    public void Any_cells_survive_being_written_and_read()
    {
        Gen<string> cell = Gen.String[Gen.Char["ab ,;\t\"\né\\"], 0, 300].Select(text => $"{text}x");
        Gen<string> lineEnd = Gen.Int[0, 2].Select(i => new[] { "\n", "\r\n", "\r" }[i]);
        Gen.Select(cell.Array[2].Array[1, 400], Gen.Char[",;\t"], lineEnd).Sample(
            (rows, delimiter, end) =>
            {
                string Write(string text) => text.AsSpan().ContainsAny(delimiter, '"', '\n')
                    ? $"\"{text.Replace("\"", "\"\"").Replace("\n", end)}\""
                    : text;
                IEnumerable<string> lines = rows.Select(row => string.Join(delimiter, row.Select(Write)));
                string path = Folder.Write("a.csv", string.Join(end, [$"id{delimiter}response", .. lines]));
                Row[] read = [.. RowReader.Read(path, new(), new())];
                Assert.Equal(rows, read.Select(row => new[] { row.Text("id")!, row.Text("response")! }));
                int lastLine = 2 + rows[..^1].Sum(row => 1 + string.Concat(row).Count('\n'));
                Assert.Equal($"{path}:{lastLine}", read[^1].Location);
            },
            seed: "0000000000a1",
            iter: 60,
            threads: 1);
    }

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-32", true)]
    public void Unicode_encodings_are_recognised(string name, bool marked)
    {
        byte[] bytes = Encoding.GetEncoding(name).GetBytes((marked ? "\uFEFF" : "") + "question,answer\nZoë 😀,1\n");
        Assert.Equal([("Zoë 😀", "1")], Pairs(Read("a.csv", bytes)));
    }

    [Fact]
    public void A_code_page_is_asked_for_and_not_guessed()
    {
        byte[] bytes = [.. "question,answer\r\na,1\r\n3 "u8, 0x80, .. ",2\r\n"u8];
        Assert.Matches("a.csv:3: byte 0x80 .*reader.encoding", Refusal("a.csv", bytes));
        Assert.Equal(("3 €", "2"), Pairs(Read("a.csv", bytes, new() { Encoding = "cp1252" })).Last());
        Assert.Equal(("3 Ђ", "2"), Pairs(Read("a.csv", bytes, new() { Encoding = "windows-1251" })).Last());
        Assert.Contains("reader.encoding 'ansi' is unknown", Refusal("a.csv", bytes, new() { Encoding = "ansi" }));
    }
}
