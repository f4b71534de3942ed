using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Chat;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Recipes;
using Casp.Tools;
using Casp.Verifiers;
using Casp.Verifiers.Sql;
using Microsoft.Data.Sqlite;

namespace Casp.Tests.Cli;

public sealed class GenerateSqlTests(GenerateSqlTests.Shop shop) : IClassFixture<GenerateSqlTests.Shop>
{
    private static readonly string[] Sets = ["train", "validation", "test"];

    private Problem[] All => [.. Sets.SelectMany(shop.Read)];

    [Fact]
    public void The_sets_have_every_kind_and_share_no_question_and_no_query()
    {
        int[] Counts(string set) => [.. shop.Read(set).CountBy(Kind).Select(count => count.Value)];

        Assert.Distinct(All.Select(problem => problem.Question));
        Assert.Distinct(All.Select(problem => problem.Answer));
        Assert.Equal(Enumerable.Repeat(12, 10), Counts("test"));
        Assert.Equal(Enumerable.Repeat(6, 10), Counts("validation"));
        Assert.Equal(Enumerable.Repeat(4, 10), Counts("solutions"));
        Assert.All(Counts("train"), count => Assert.InRange(count, 40, 48));
        Assert.Subset(
            shop.Read("train").Select(problem => (problem.Question, problem.Answer)).ToHashSet(),
            shop.Read("solutions").Select(problem => (problem.Question, Answer: problem.Solution!)).ToHashSet());
    }

    [Fact]
    public void The_agents_sets_share_no_question_and_each_transcript_finds_its_answer()
    {
        Problem[] all = [.. Sets.SelectMany(set => shop.Read($"agent/{set}"))];
        Dictionary<string, string> training = shop.Read("agent/train").ToDictionary(p => p.Question, p => p.Answer);
        JsonElement[] transcripts =
            [.. File.ReadLines(shop.Folder.Path("agent/solutions.jsonl")).Select(line => JsonElement.Parse(line))];
        Recipe recipe =
            Recipe.Default.With("tools.sources", "sql").With("sql.database", shop.Folder.Path("shop.sqlite"));
        using var toolbox = Toolbox.Open(recipe.Settings, _ => { });

        Assert.Distinct(all.Select(problem => problem.Question));
        Assert.InRange(shop.Read("agent/test").Count, 100, 200);
        Assert.InRange(transcripts.Length, 24, 48);
        Assert.All(transcripts, row =>
        {
            JsonElement turns = row.GetProperty("messages");
            string Said(int place) => turns[place].GetProperty("content").ToString();
            ToolCall call = ToolCall.ListedIn(turns[2].GetProperty("tool_calls"))[0];
            Assert.Equal(Said(3), toolbox.CallAsync([ChatMessages.ToChat(call, "a")]).Await()[0].Text);
            Assert.Equal(training[$"{Said(0)}\0{Said(1)}"], Said(4));
            Assert.Matches($"\n'?{Said(4)}'?$", Said(3));
        });
    }

    [Fact]
    public void A_question_names_every_value_of_its_query() => Assert.All(All, problem => Assert.All(
        Regex.Matches(problem.Answer, @"(?<=')\w+(?=')|\b(?!1$)\d+"),
        value => Assert.Matches($@"\b{value}\b", problem.Messages[^1].Content)));

    [Theory]
    [InlineData(" DESC", "")]
    [InlineData(" LIMIT .*", "")]
    [InlineData(" AND .*", "")]
    [InlineData(" WHERE .*?(?= GROUP| ORDER|$)", "")]
    [InlineData(" HAVING .*", "")]
    [InlineData(" ([<>])= ", " $1 ")]
    [InlineData(@" ([<>]) (?=\d)", " $1= ")]
    [InlineData("AVG", "MAX")]
    [InlineData("'Paris'", "'Rome'")]
    [InlineData(@"'(\w+)'", "'$1s'")]
    public void A_query_with_a_mistake_is_judged_wrong(string right, string wrong)
    {
        using var verifier = new BuiltInVerifiers();
        Problem[] open = [.. shop.Read("validation").Concat(shop.Read("test"))
            .Where(problem => Regex.IsMatch(problem.Answer, right))];

        Assert.NotEmpty(open);
        Assert.All(open, problem =>
        {
            Assert.True(verifier.Verify(problem, problem.Answer).Correct);
            Assert.Matches(
                "^gives (?!the expected)",
                verifier.Verify(problem, Regex.Replace(problem.Answer, right, wrong)).Reason);
        });
    }

    [Fact]
    public void No_ordered_result_has_a_tie_in_it_or_at_its_end()
    {
        var database = new ReadOnlyDatabase(shop.Folder.Path("shop.sqlite"), new());
        Problem[] ordered = [.. All.Where(problem => SqlText.IsOrdered(problem.Answer))];

        Assert.NotEmpty(ordered);
        Assert.All(ordered, problem =>
        {
            string keys = Regex.Replace(problem.Answer, @"SELECT \w+ (.* ORDER BY (\w+).*)", "SELECT $2 $1 + 1");
            Assert.Distinct(database.Run(keys).Rows.Select(row => (long)row[0]!));
        });
    }

    /// <summary>Measured results are of these very files, so a change to them must not pass unnoticed.</summary>
    [Fact]
    public void The_seed_alone_decides_every_byte()
    {
        string text = string.Concat(
            Sets.Append("solutions").Select(set => File.ReadAllText(shop.Folder.Path(set + ".jsonl"))));
        string database = StoredFormat.HashFile(shop.Folder.Path("shop.sqlite"));
        using var other = new TempFolder();
        Command.Succeed("generate", "sql", "--out", other.Root, "--seed", "1");

        Assert.Equal("e093b811bff97accb7e623c66163144f8fa536b12b2907f30e8bcff60024b3ac", StoredFormat.Hash(text));
        Assert.Equal("c33e650ac7f13a4f0ae85bd4a15d8af3f9dc145797da08c5fd195da04e6db420", database);
        Assert.NotEqual(database, StoredFormat.HashFile(other.Path("shop.sqlite")));
    }

    [Fact]
    public void An_evaluation_is_verified_again_when_its_database_has_changed()
    {
        using var task = new TinyTask();
        string database = task.Path("copy.sqlite");
        File.Copy(shop.Folder.Path("shop.sqlite"), database);
        string Evaluate() => Command.Succeed(
            "eval", task.RecipeFile, "--data", shop.Folder.Path("solutions.jsonl"), "--filter", "kind=lookup",
            "-n", "1", "--set", $"sql.database={database}", "--out", task.Path("out")).Error;

        Evaluate();
        Assert.DoesNotContain("verified again", Evaluate());
        using (var connection = new SqliteConnection($"Data Source={database};Pooling=False"))
        {
            connection.Open();
            using SqliteCommand command = connection.CreateCommand();
            command.CommandText = "UPDATE customers SET age = age + 1";
            command.ExecuteNonQuery();
        }

        Assert.Contains("verified again: the reward's database has changed", Evaluate());
    }

    [Fact]
    public void Grading_finds_the_database_beside_the_responses()
    {
        string responses = shop.Folder.Write("responses.json", JsonSerializer.Serialize(new[]
        {
            new
            {
                verifier = "sql",
                database = "shop.sqlite",
                answer = "SELECT COUNT(*) FROM customers",
                responses = "SELECT MAX(id) FROM customers|SELECT MAX(id) FROM products".Split('|'),
            },
        }));

        Assert.StartsWith("1 of 2 responses are right", Command.Succeed("grade", responses).Out);
    }

    private static string Kind(Problem problem) => problem.Fields["kind"].GetString()!;

    /// <summary>The files of seed 0.</summary>
    public sealed class Shop : IDisposable
    {
        private readonly Dictionary<string, IReadOnlyList<Problem>> _sets;

        public Shop()
        {
            Command.Succeed("generate", "sql", "--out", Folder.Root);
            _sets = Sets.Append("solutions").Concat(Sets.Select(set => $"agent/{set}"))
                .ToDictionary(set => set, set => ProblemReader.Read(Folder.Path($"{set}.jsonl")));
        }

        internal TempFolder Folder { get; } = new();

        public IReadOnlyList<Problem> Read(string set) => _sets[set];

        public void Dispose() => Folder.Dispose();
    }
}
