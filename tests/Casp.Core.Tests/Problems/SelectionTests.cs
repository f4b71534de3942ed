using Casp.Problems;

namespace Casp.Core.Tests.Problems;

public sealed class SelectionTests : DataFileTests
{
    private const string Row = """{"question": "q", "answer": 1}""";

    private const string Levels = """
        {"q": "a", "answer": 1, "level": "Level 2", "type": "Algebra", "info": {"n": 10}, "day": "2024-07-31T09:00"}
        {"q": "b", "answer": 1, "level": 3.0, "type": "Geometry", "info": {"n": 9}, "day": "2024-08-01T09:00"}
        {"q": "c", "answer": 1, "level": "Level 5", "type": ["Sets, finite", "algebra"], "day": "2025-01-31T09:00"}
        {"q": "d", "answer": 1, "level": "Level ?", "type": "Prealgebra", "info": "{\"n\": 11}"}
        """;

    [Theory]
    [InlineData("level=3..5", "1 2")]
    [InlineData("Level = ..3", "0 1")]
    [InlineData("level=2,3", "0 1")]
    [InlineData("level!=5", "0 1 3")]
    [InlineData("level=Level ?", "3")]
    [InlineData("type=Algebra,Geometry", "0 1 2")]
    [InlineData("type=Sets, finite", "2")]
    [InlineData("info.n>=10", "0 3")]
    [InlineData("day=2024-08-01..2025-01-31", "1 2")]
    [InlineData("level>2&type=algebra", "2")]
    public void Filters_keep_rows_under_their_own_ids(string filters, string ids)
    {
        ProblemFile file = Read("a.jsonl", Levels, new() { Filters = filters.Split('&') });
        Assert.Equal(ids.Split(' '), file.Problems.Select(problem => problem.Id));
        Assert.Equal(4, file.Problems.Count + file.FilteredOut);
    }

    [Theory]
    [InlineData("level", "is not a condition")]
    [InlineData("level=>3", "is not a condition")]
    [InlineData("level>high", "cannot be a bound")]
    [InlineData("n=3", "no column 'n', which reader.filters names. It has: q, answer, level, type, info.n")]
    [InlineData("level=9", "none of the 4 rows passes reader.filters 'level=9'. Values include level='Level 2'")]
    public void A_filter_that_cannot_be_meant_is_refused(string filter, string message) =>
        Assert.Contains(message, Refusal("a.jsonl", Levels, new() { Filters = [filter] }));

    [Theory]
    [InlineData("gsm/test.jsonl mine.v2.jsonl", "gsm/0 mine.v2/0")]
    [InlineData("gsm/test.jsonl gsm/train.jsonl", "gsm-test/0 gsm-train/0")]
    [InlineData("a/set.jsonl b/SET.jsonl", "a-set/0 b-SET/0")]
    [InlineData("a/x/test.jsonl b/x/test.jsonl", "a-x-test/0 b-x-test/0")]
    [InlineData("set.json set.jsonl", "set.json/0 set.jsonl/0")]
    [InlineData("a/x/y/s.json b/x/y/s.json", "s.json-1/0 s.json-2/0")]
    [InlineData("gsm/data/train-00000-of-00002.jsonl gsm/data/train-00001-of-00002.jsonl", "gsm/0 gsm/1")]
    [InlineData("algebra/1.json algebra/7.json", "algebra/0 algebra/1")]
    [InlineData("set.jsonl set.jsonl", "set/0")]
    public void Sets_get_short_distinct_names(string files, string names) => Assert.Equal(
        names.Split(' '),
        ProblemReader.Read([.. files.Split(' ').Select(file => Folder.Write(file, Row))])
            .Select(problem => $"{problem.Benchmark}/{problem.Id}"));

    [Fact]
    public void Files_that_share_a_data_source_stay_apart()
    {
        const string Sourced = """{"question": "q", "answer": 1, "data_source": "lab/sums"}""";
        Assert.Equal(
            ["easy", "hard"],
            ProblemReader.Read(Folder.Write("easy.jsonl", Sourced), Folder.Write("hard.jsonl", Sourced))
                .Select(problem => problem.Benchmark));
    }

    [Fact]
    public void Repeated_ids_are_made_distinct_and_reported()
    {
        ProblemFile file = Read("a.csv", "id,question,answer\nx,a,1\nx#2,b,1\nx,c,1\n");
        Assert.Equal(["x", "x#2", "x#3"], file.Problems.Select(problem => problem.Id));
        Assert.Contains("a.csv:4: its id is taken", Assert.Single(file.Notes));
    }

    [Fact]
    public void A_folder_or_a_wildcard_gives_its_data_files_in_order()
    {
        Folder.Write("b/two.jsonl", Row);
        Folder.Write("a.CSV", "question,answer\nq,1");
        Folder.Write("b/one.jsonl", Row);
        foreach (string other in new[] { "README.md", "dataset_info.json", "._a.csv" })
        {
            Folder.Write(other, "{}");
        }

        Assert.Equal(["a", "one", "two"], ProblemReader.Read(Folder.Root).Select(problem => problem.Benchmark));
        Assert.Equal("two", Assert.Single(ProblemReader.Read(Folder.Path("b/t*.jsonl"))).Benchmark);
    }

    [Theory]
    [InlineData("", "has no JSON, CSV")]
    [InlineData("absent.jsonl", "no such file")]
    [InlineData("absent/*.jsonl", "cannot be listed")]
    public void A_path_without_data_is_refused(string path, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(() => ProblemReader.Read(Folder.Path(path))).Message);
}
