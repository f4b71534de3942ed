using System.IO.Compression;
using System.Text;
using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Rows;
using Casp.Recipes;

namespace Casp.Core.Tests.Problems;

/// <summary>Files as pandas, Polars, pyarrow, datasets and openpyxl save them.</summary>
public sealed class SavedFileTests : DataFileTests
{
    private const string Table = "question,answer\nq,1\n";

    [Theory]
    [InlineData("chat-save-to-disk")]
    [InlineData("chat-polars.arrow")]
    [InlineData("chat-pages-v2.parquet")]
    [InlineData("chat-pandas.csv")]
    [InlineData("list-gold.csv")]
    [InlineData("pandas.xlsx")]
    [InlineData("pandas.csv.zip")]
    [InlineData("pandas-split.json")]
    public void Each_gives_all_its_problems(string name)
    {
        ProblemFile file = Assert.Single(ProblemReader.ReadFiles([Repository.Fault("saved/" + name)], new()));

        Assert.Equal(
            Enumerable.Range(0, 30).Select(i => ($"What is {i} plus {(7 * i) + 1}?", $"{(8 * i) + 1}")), Pairs(file));
        string[] system = name.StartsWith("chat", StringComparison.Ordinal)
            ? ["Be brief; don't say \"sure\".\nAnswer in digits."]
            : [];
        Assert.All(file.Problems, problem => Assert.Equal(system, problem.Messages.SkipLast(1).Select(m => m.Content)));
        Assert.Empty(file.Notes);
    }

    [Theory]
    [InlineData("types.parquet")]
    [InlineData("types-zstd.feather")]
    [InlineData("types-lz4.feather")]
    public void Arrow_types_become_JSON(string name) => Assert.Equal(
        File.ReadAllLines(Fixture("types.jsonl")),
        RowReader.Read(Fixture(name), new(), new()).Select(row => JsonSerializer.Serialize(row.Columns)));

    [Fact]
    public void A_saved_folder_is_a_set_for_each_split_whatever_its_shards_and_caches()
    {
        foreach (string file in new[]
        {
            "train/data-00000-of-00002", "train/data-00001-of-00002", "train/cache-1f", "test/data-00000-of-00001",
        })
        {
            string path = Folder.Path($"sums/{file}.arrow");
            Directory.CreateDirectory(Path.GetDirectoryName(path)!);
            File.Copy(Fixture("plain.arrow"), path);
        }

        File.WriteAllText(Folder.Path("sums/dataset_dict.json"), """{"splits": ["train", "test"]}""");

        Assert.Equal(
            [("sums-test", "0"), ("sums-train", "0"), ("sums-train", "1")],
            ProblemReader.Read(Folder.Path("sums")).Select(problem => (problem.Benchmark, problem.Id)));
    }

    [Fact]
    public void A_workbook_beside_plain_files_is_passed_over_with_a_note()
    {
        File.WriteAllText(Folder.Path("a.csv"), Table);
        File.Copy(Repository.Fault("saved/pandas.xlsx"), Folder.Path("a.xlsx"));

        ProblemFile file = Assert.Single(ProblemReader.ReadFiles([Folder.Path("")], new()));

        Assert.Contains("a.xlsx", Assert.Single(file.Notes));
    }

    [Fact]
    public void A_workbook_of_several_sheets_asks_which_and_is_read_as_it_shows()
    {
        byte[] book = File.ReadAllBytes(Fixture("sheets.xlsx"));

        Assert.Contains("'Quiz', 'Dates'. Name one with reader.sheet", Refusal("a.xlsx", book));
        Assert.Contains("no filled sheet 'Empty'", Refusal("a.xlsx", book, new() { Sheet = "Empty" }));
        Assert.Contains("turned into a date", Refusal("a.xlsx", book, new() { Sheet = "Dates" }));
        Assert.Equal(
            [("Ann has 3.\n\nA tenth?", "0.3"), ("Ann has 3.\n\nOne in four?", "25%"), ("A lot?", "123456789012")],
            Pairs(Read("a.xlsx", book, new() { Sheet = "quiz" })));
    }

    [Fact]
    public void An_archive_needs_one_table_and_a_right_checksum()
    {
        byte[] one = Zip(("README.md", "About"), ("__MACOSX/._a.csv", "x"), ("set/a.csv", Table));
        byte[] damaged = [.. one];
        damaged[one.AsSpan().IndexOf("q,1"u8) + 2] = (byte)'2';

        Assert.Equal([("q", "1")], Pairs(Read("a.zip", one)));
        Assert.Contains("damaged", Refusal("a.zip", damaged));
        Assert.Contains("'a.csv', 'b.csv'", Refusal("a.zip", Zip(("a.csv", Table), ("b.csv", Table))));
    }

    [Theory]
    [InlineData("pandas.xlsx")]
    [InlineData("pandas.csv.zip")]
    [InlineData("chat-polars.arrow")]
    [InlineData("chat-pages-v2.parquet")]
    public void The_limits_hold_and_damage_never_crashes(string name)
    {
        byte[] whole = File.ReadAllBytes(Repository.Fault("saved/" + name));
        DataOptions small = new() { Limits = new() { FileBytes = whole.Length - (name.Contains("arrow") ? 1 : 0) } };
        Assert.Contains("limit for one file", Refusal(name, whole, small));
        Assert.Contains("more than 3 rows", Refusal(name, whole, new() { Limits = new() { Rows = 3 } }));
        var random = new Random(1);
        for (int i = 0; i < 100; i++)
        {
            byte[] damaged = i % 10 == 0 ? whole[..random.Next(whole.Length)] : [.. whole];
            damaged[random.Next(damaged.Length)] = (byte)random.Next(256);
            Exception? error = Record.Exception(() => Read(name, damaged));
            Assert.True(error is null or InputException, $"Damage {i}: {error}");
        }
    }

    [Theory]
    [InlineData("[{'a': 1}\n {'a': None}]", """[{"a":1},{"a":null}]""")]
    [InlineData("{'t': array(['a', \"b'\"], dtype=object), 'n': np.int64(3)}", """{"t":["a","b'"],"n":3}""")]
    [InlineData("[ 1.  -2.5 nan]", "[1.0,-2.5,null]")]
    [InlineData(@"['\x41\n\\', '\frac', (True,),]", """["A\n\\","\\frac",[true]]""")]
    [InlineData("[1, 2 -3]", null)]
    [InlineData("[1 2 ... 8 9]", null)]
    [InlineData("[2x]", null)]
    [InlineData("{1, 2}", null)]
    [InlineData("['a'] + ['b']", null)]
    public void Cells_are_read_as_Python_and_NumPy_print_them(string cell, string? json) =>
        Assert.Equal(json, PythonLiteral.Parse(cell)?.GetRawText());

    [Fact]
    public void No_text_makes_the_Python_reader_throw()
    {
        string[] pieces =
            [.. "[ ] { } ( ) ' \" \\ , : 1 1. - e None array( dtype=object \\ud800 \\U0010ffff a".Split(' '), " "];
        var random = new Random(1);
        string[] texts = [.. Enumerable.Range(0, 20_000)
            .Select(_ => "[" + string.Concat(random.GetItems(pieces, random.Next(8))) + "]")];

        Assert.InRange(texts.Count(text => PythonLiteral.Parse(text) is not null), 1000, 10_000);
        Assert.Null(PythonLiteral.Parse(new string('[', 100_000)));
    }

    [Theory]
    [InlineData("model: a\n\n\n# b\n\n\n\n\tsteps: 3\n", 8)]
    [InlineData("model: a\nrollout:\n  prompts: 2\n\tsamples: 3\n", 4)]
    [InlineData("model: a\nrollout:\n\tsamples: 3\n", 3)]
    public void A_tab_in_a_recipe_is_reported_on_its_own_line(string text, int line) => Assert.Contains(
        $"r.yaml:{line}: this line is indented with a tab",
        Assert.Throws<InputException>(() => YamlFile.Parse(text, "r.yaml")).Message);

    [Fact]
    public void A_method_or_a_verifier_may_be_named_in_any_case()
    {
        Settings settings = Recipe.Default.With("method", "GRPO").With("verifier", "Math").Settings;
        Assert.Equal(("grpo", "math"), (settings.Method, settings.Verifier));
    }

    private static byte[] Zip(params (string Name, string Text)[] files)
    {
        using var packed = new MemoryStream();
        using (var archive = new ZipArchive(packed, ZipArchiveMode.Create))
        {
            foreach ((string name, string text) in files)
            {
                using Stream entry = archive.CreateEntry(name, CompressionLevel.NoCompression).Open();
                entry.Write(Encoding.UTF8.GetBytes(text));
            }
        }

        return packed.ToArray();
    }
}
