using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Rows;
using Casp.Recipes;
using Casp.Runs;
using Casp.Solving;
using Casp.Testing;
using Casp.Verifiers;

namespace Casp.Core.Tests.Solving;

public sealed class SolveJobTests : IDisposable
{
    private const string Data = """
        {"id": "a", "question": "=1+1, \"é\"\nnext", "answer": -2, "Tries": "mine", "tags": [1, {"x": null}]}
        {"id": "long", "question": "Too long", "answer": 1}
        {"id": "c", "question": "No gold", "answer": null}
        """;

    private const string Text = "=HYPERLINK(\"x\"),\n\\boxed{-2}";

    private readonly TempFolder _folder = new();
    private readonly List<string> _notes = [];
    private Recipe _recipe;

    public SolveJobTests() =>
        _recipe = Recipe.Default.With("data", _folder.Write("rows.jsonl", Data)).With("eval.samples", 2);

    [Fact]
    public void Every_row_and_column_is_kept()
    {
        SolveSummary summary = Solve("out.jsonl");

        JsonElement[] rows = [.. File.ReadLines(_folder.Path("out.jsonl")).Select(line => JsonElement.Parse(line))];
        string[] Column(string name) => [.. rows.Select(row => row.GetProperty(name).GetRawText())];
        Assert.Equal(["-2", "1", "null"], Column("answer"));
        Assert.Equal(["true", "null", "null"], Column("correct"));
        Assert.Equal(["2", "0", "2"], Column("casp_tries"));
        Assert.Equal(["null", "\"the prompt is too long\"", "null"], Column("error"));
        Assert.Equal(("mine", Text), ($"{rows[0].GetProperty("Tries")}", $"{rows[0].GetProperty("response")}"));
        Assert.Equal(new SolveSummary(3, 0, 1, 4, summary.Seconds, null, new(2, 2, 0.5, 1, 1)), summary);
        Assert.Contains(_notes, note => note.Contains("'casp_tries'", StringComparison.Ordinal));
    }

    [Fact]
    public void No_cell_is_a_formula()
    {
        Solve("out.csv");

        Row row = RowReader.Read(_folder.Path("out.csv"), new DataOptions(), new FileFacts()).First();
        Assert.Equal("'" + Text, row.Text("response"));
        Assert.Equal("'=1+1, \"é\"\nnext", row.Text("question"));
        Assert.Equal(("-2", "-2"), (row.Text("answer"), row.Text("extracted")));
    }

    [Fact]
    public void Any_text_is_read_back_from_a_CSV_row()
    {
        var random = new Random(3);
        string Noise() => new(random.GetItems<char>("\",;\n\r\t =@'a1é", random.Next(6)));
        for (int trial = 0; trial < 500; trial++)
        {
            var problem = new Problem("", "?", "")
            {
                Fields = new Dictionary<string, JsonElement> { [Noise()] = JsonSerializer.SerializeToElement(Noise()) },
            };
            var format = new CsvRowFormat(new SolutionColumns([problem]));
            string text = Noise();

            string[]? cells = format.Read(problem, format.Write(problem, SolutionColumns.Values(new(text, 1))));

            Assert.True(format.IsHeader(format.Header));
            Assert.Contains(cells![0], (string[])[text, "'" + text]);
            Assert.DoesNotMatch(@"\A\s*[=@]", cells[0]);
        }
    }

    [SkippableTheory]
    [InlineData("out.csv")]
    [InlineData("out.jsonl")]
    public void A_file_that_was_cut_at_any_byte_is_finished_to_the_same_bytes(string name)
    {
        SlowTests.Mark();
        SolveSummary first = Solve(name);
        byte[] whole = File.ReadAllBytes(_folder.Path(name));
        for (int length = 0; length <= whole.Length; length++)
        {
            File.WriteAllBytes(_folder.Path(name), whole[..length]);

            SolveSummary again = Solve(name);

            Assert.Equal(whole, File.ReadAllBytes(_folder.Path(name)));
            Assert.Equal(first, again with { Seconds = first.Seconds, Resumed = 0 });
        }
    }

    [Theory]
    [InlineData("out.csv")]
    [InlineData("out.jsonl")]
    public void A_file_that_Windows_has_saved_needs_no_more_work(string name)
    {
        Solve(name);
        _folder.Write(name, "\uFEFF" + File.ReadAllText(_folder.Path(name)).ReplaceLineEndings("\r\n") + "\r\n");

        Assert.Equal(3, Solve(name).Resumed);
    }

    [Theory]
    [InlineData("eval.samples", "3", "tries was 2 and is now 3")]
    [InlineData("rollout.temperature", "0.5", "temperature was 1")]
    [InlineData("rollout.distinct", "true", "rollout.distinct was false")]
    [InlineData("verifier", "exact", "verifier was")]
    [InlineData("reader.filters", "id=a", "the data has changed")]
    [InlineData("model", "other", "the model has changed")]
    public void Other_work_is_refused(string key, string value, string message)
    {
        Solve("out.csv");
        _recipe = _recipe.With(key, value);

        Assert.Contains(message, Refusal("out.csv"), StringComparison.Ordinal);
    }

    [Fact]
    public void A_file_of_the_users_own_or_with_other_rows_is_left_alone()
    {
        _folder.Write("mine.csv", "precious");
        Assert.Contains("to say what made it", Refusal("mine.csv"), StringComparison.Ordinal);

        Solve("out.jsonl");
        File.WriteAllLines(_folder.Path("out.jsonl"), File.ReadAllLines(_folder.Path("out.jsonl"))[1..]);
        Assert.Contains("out.jsonl:1: this is not the row of", Refusal("out.jsonl"), StringComparison.Ordinal);
    }

    public void Dispose() => _folder.Dispose();

    private string Refusal(string name)
    {
        byte[] before = File.ReadAllBytes(_folder.Path(name));
        string message = Assert.Throws<InputException>(() => Solve(name)).Message;
        Assert.Equal(before, File.ReadAllBytes(_folder.Path(name)));
        return message;
    }

    private SolveSummary Solve(string name)
    {
        using var verifier = new BuiltInVerifiers(_recipe);
        var job = new SolveJob(_recipe.Settings, verifier, notice => _notes.Add(notice.Text), default);
        var model = new ScriptedResponder(Text, "7");
        return job.Run(
            _folder.Path(name),
            _recipe.Settings,
            new Provenance("solve", new() { [Input.Model] = _recipe.Settings.Model ?? "first" }),
            job.Problems.Where(problem => problem.Id != "long").ToHashSet(),
            () => (model, model),
            default);
    }
}
