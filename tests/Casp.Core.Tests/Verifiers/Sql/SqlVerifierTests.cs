using System.Text.Json;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;
using Casp.Verifiers.Sql;

namespace Casp.Core.Tests.Verifiers.Sql;

[Collection("SQLite")]
public sealed class SqlVerifierTests(StaffDatabase staff) : IClassFixture<StaffDatabase>, IDisposable
{
    private const string Reds = "SELECT name FROM staff WHERE team = 'red'";
    private const string Right = "gives the expected result";

    private readonly TempFolder _folder = new();
    private readonly SqlVerifier _verifier = new(new() { Database = staff.Path });

    [Theory]
    [InlineData(Reds, "select s.name as who from staff s where id < 3 order by 1 desc", Right)]
    [InlineData(Reds, "<think>SELECT 1</think>\n```sql\nSELECT * FROM reds;\n```<|im_end|>", Right)]
    [InlineData("```sql\n" + Reds + "\n```", Reds, Right)]
    [InlineData("SELECT pay FROM staff WHERE id = 3", "SELECT 0.1 + pay FROM staff WHERE id = 2", Right)]
    [InlineData("SELECT COUNT(*) FROM staff", "SELECT COUNT(*) FROM staff", Right)]
    [InlineData("SELECT 2 + 2", "SELECT 4", Right)]
    [InlineData("SELECT COUNT(*) FROM staff", "SELECT 4", "reads no table")]
    [InlineData(Reds + " ORDER BY pay DESC", Reds, "gives the right rows in another order")]
    [InlineData(Reds, "SELECT name FROM staff", "gives more than the 2 expected row(s)")]
    [InlineData(Reds, Reds + " LIMIT 1", "gives 1 row(s), not 2")]
    [InlineData(Reds, "SELECT name, id FROM staff WHERE team = 'red'", "gives 2 column(s), not 1")]
    [InlineData(Reds, "SELECT name FROM staff WHERE team = 'blue'", "gives other values")]
    [InlineData("SELECT id, name FROM staff", "SELECT name, id FROM staff", "gives other values")]
    [InlineData(Reds, Reds + "; SELECT 1", "only one statement may run")]
    [InlineData(Reds, "SELECT [a\u001bb] FROM staff", "no such column: a b")]
    [InlineData(Reds, "<think>\n" + Reds, "no query found")]
    [InlineData(Reds, "Ann and Bob", "no query found")]
    public void A_query_is_judged_by_its_result(string gold, string response, string reason)
    {
        Verdict verdict = _verifier.Verify(new Problem("1", "Who?", gold), response);

        Assert.Equal((reason == Right, reason), (verdict.Correct, verdict.Reason));
    }

    [Theory]
    [InlineData(Reds + " ", false)]
    [InlineData("```sql\n" + Reds, false)]
    [InlineData(Reds + ";", true)]
    [InlineData("```sql\n" + Reds + "\n```\nThis", true)]
    public void A_response_that_was_cut_off_must_have_ended_its_query(string response, bool correct) => Assert.Equal(
        correct, _verifier.Verify(new RewardRequest(new("1", "Who?", Reds), response) { Finished = false }).Correct);

    [Theory]
    [InlineData("SELECT age FROM staff", "fails: no such column: age")]
    [InlineData("DELETE FROM staff", "fails: only a query")]
    [InlineData("SELECT id FROM staff WHERE id > 9", "sql.allow_empty")]
    [InlineData("SELECT MAX(id) FROM staff WHERE id > 9", "sql.allow_empty")]
    [InlineData("SELECT id FROM staff", "sql.max_rows")]
    public void A_gold_that_cannot_judge_is_refused(string gold, string cause)
    {
        var verifier = new SqlVerifier(new() { Database = staff.Path, MaxRows = 3 });
        string error = Assert.Throws<InputException>(() => verifier.Check(new("1", "Who?", gold))).Message;

        Assert.StartsWith("problem '1': the expected query", error);
        Assert.Contains(cause, error);
    }

    [Fact]
    public void An_empty_result_may_be_allowed()
    {
        var verifier = new SqlVerifier(new() { Database = staff.Path, AllowEmpty = true });
        var problem = new Problem("1", "Who?", "SELECT id FROM staff WHERE id > 9");

        Assert.True(verifier.Verify(problem, "SELECT id FROM staff WHERE id >= 10").Correct);
        Assert.False(verifier.Verify(problem, "SELECT id FROM staff").Correct);
    }

    [Theory]
    [InlineData("database", "a;b.db", "data/a;b.db", null)]
    [InlineData("Database", "../elsewhere/a.db", "elsewhere/a.db", null)]
    [InlineData("db_id", "firm", "data/firm.sqlite", null)]
    [InlineData("db_id", "firm", "spider/firm/firm.sqlite", "spider")]
    [InlineData("db_id", "firm", "one.db", "one.db")]
    [InlineData("note", "", "one.db", "one.db")]
    public void The_database_is_the_recipes_or_the_rows(string column, string value, string file, string? key)
    {
        StaffDatabase.Write(_folder.Path(file));
        using var verifier =
            new BuiltInVerifiers(Recipe.Load(_folder.Write("recipe.yaml", $"sql.database: {key ?? "null"}")));

        Assert.True(verifier.Verify(Read(column, value), "SELECT * FROM reds").Correct);
    }

    [Theory]
    [InlineData("note", null, "rows.jsonl:1: the sql verifier needs a SQLite database")]
    [InlineData("db_id", null, "rows.jsonl:1: there is no database 'firm' in ")]
    [InlineData("db_id", "missing.db", "sql.database is missing.db, and there is no such file")]
    public void A_missing_database_is_asked_for(string column, string? key, string expected)
    {
        var verifier = new SqlVerifier(new() { Database = key });
        string error = Assert.Throws<InputException>(() => verifier.Check(Read(column, "firm"))).Message;

        Assert.Contains(expected, error);
        Assert.Contains("sql.database", error);
    }

    [Fact]
    public void The_rewards_record_holds_the_databases_contents_and_not_its_place()
    {
        string path = StaffDatabase.Write(_folder.Path("data/firm.db"));
        Problem problem = Read("database", "firm.db");
        string? Record(string key, string? value)
        {
            using var verifier = new BuiltInVerifiers(Recipe.Default.With(key, value));
            return (string?)BuiltInVerifiers.Describe(verifier, [problem])["database"];
        }

        string? first = Record("verifier", null);
        Assert.NotNull(first);
        Assert.Equal(first, Record("sql.database", staff.Path));
        Assert.Equal(first, Record("reward.functions", "sql"));
        Assert.Null(Record("verifier", "exact"));

        StaffDatabase.Write(path, "PRAGMA journal_mode = WAL");
        string? second = Record("verifier", null);
        using IDisposable writer = StaffDatabase.Execute(path, "DELETE FROM staff WHERE id = 1");
        Assert.Distinct([first, second, Record("verifier", null)]);
    }

    [Fact]
    public void Threads_do_not_disturb_each_other() => Parallel.For(0, 200, i => Assert.Equal(
        i % 4 == i % 3,
        _verifier.Verify(
            new("1", "Who?", $"SELECT name FROM staff WHERE id = {1 + (i % 4)}"),
            $"SELECT name FROM staff LIMIT 1 OFFSET {i % 3}").Correct));

    public void Dispose() => _folder.Dispose();

    private Problem Read(string column, string value)
    {
        var row = new Dictionary<string, string>
        {
            ["question"] = "Who?",
            ["answer"] = Reds,
            ["verifier"] = "sql",
            [column] = value,
        };
        return ProblemReader.Read(_folder.Write("data/rows.jsonl", JsonSerializer.Serialize(row)))[0];
    }
}
