using Casp.Problems;
using Casp.Runs;

namespace Casp.Core.Tests.Problems;

/// <summary>Files whose prompts are all the same, or whose rows are copies.</summary>
public sealed class RepetitionTests : DataFileTests
{
    private static readonly DataOptions Dropping = new() { DropCopies = true };

    private readonly List<Notice> _log = [];

    private IEnumerable<string> Warnings => _log.Where(notice => notice.IsWarning).Select(notice => notice.Text);

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void A_prompt_that_is_only_the_instruction_gives_way_to_the_conversation(int rows)
    {
        string[] lines = File.ReadAllLines(Repository.Fault("same-prompt.jsonl"))[..rows];

        IReadOnlyList<Problem> problems = Read(new(), ("a.jsonl", lines));

        string[] questions = ["What is 6 times 7?", "What is 9 plus 4?", "What is 20 minus 3?"];
        Assert.Equal(questions[..rows], problems.Select(problem => problem.Messages[1].Content));
        Assert.All(problems, problem => Assert.Equal(2, problem.Messages.Count));
        Assert.Empty(Warnings);
    }

    [Theory]
    [InlineData(""" "question": "q#" """)]
    [InlineData(""" "input": "q#" """)]
    [InlineData(""" "messages": [{"role": "user", "content": "q#"}] """)]
    [InlineData(""" "messages": [{"role": "user", "content": "Solve.\n\nq#"}] """)]
    public void An_instruction_that_never_changes_goes_before_each_question(string column)
    {
        string[] lines = [.. "12".Select(n => $$"""{"prompt": "Solve.", {{column.Replace('#', n)}}, "answer": 1}""")];

        Assert.Equal(
            ["Solve.\n\nq1", "Solve.\n\nq2"],
            Read(new(), ("a.jsonl", lines)).Select(problem => Assert.Single(problem.Messages).Content));
    }

    [Fact]
    public void Prompts_that_are_all_the_same_get_a_warning_that_lists_the_columns()
    {
        Read(new(), ("a.csv", ["prompt,frage,answer", "Solve.,q1,1", "Solve.,q2,2"]));

        Assert.Matches("all 2 prompts are the same, 'Solve.'.*reader.prompt_column.*frage", Assert.Single(Warnings));
    }

    [Fact]
    public void Copies_get_a_warning_and_are_dropped_across_shards_without_changing_ids()
    {
        static string Row(int n, int index) =>
            $$"""{"prompt": "q{{n}}", "answer": {{n}}, "extra_info": {"index": {{index}} } }""";
        (string, string[])[] shards =
        [
            ("t-00000-of-00002.jsonl", [Row(1, 0), Row(1, 1), Row(2, 2), Row(2, 3)]),
            ("t-00001-of-00002.jsonl", [Row(1, 4), Row(3, 5), Row(3, 6)]),
        ];

        Assert.Equal(7, Read(new(), shards).Count);
        Assert.Matches("^4 of 7 rows are copies.*jsonl:2.*reader.drop_copies=true", Assert.Single(Warnings));
        Assert.Equal(
            [("0", "1"), ("2", "2"), ("5", "3")], Read(Dropping, shards).Select(each => (each.Id, each.Answer)));
        Assert.Empty(Warnings);
    }

    [Fact]
    public void A_row_is_no_copy_if_any_other_column_differs_or_it_is_in_another_set()
    {
        string[] rows = ["question,answer,seed", "q,1,7", "q,1,8", "p,1,7"];

        Assert.Equal(6, Read(Dropping, ("a.csv", rows), ("b.csv", rows)).Count);
    }

    [Fact]
    public void Dropping_keeps_the_first_of_each_row_that_passes_the_filter()
    {
        var random = new Random(26);
        int[] values = [.. Enumerable.Range(0, 500).Select(_ => random.Next(60))];
        string[] lines = ["id,question,answer", .. values.Select((value, id) => $"{id},q{value},{value}")];

        Assert.Equal(
            values.Index().Skip(100).DistinctBy(row => row.Item).Select(row => $"{row.Index}"),
            Read(Dropping with { Filters = ["id>=100"] }, ("a.csv", lines)).Select(problem => problem.Id));
    }

    private IReadOnlyList<Problem> Read(DataOptions options, params (string Name, string[] Lines)[] files)
    {
        _log.Clear();
        return ProblemSets.Read(
            [.. files.Select(file => Folder.Write(file.Name, string.Join('\n', file.Lines)))], options, _log.Add);
    }
}
