using Casp.Core.Tests.Verifiers.Code;
using Casp.Tools;
using Microsoft.Data.Sqlite;
using static Casp.Core.Tests.Tools.ToolFixture;

namespace Casp.Core.Tests.Tools;

public sealed class BuiltInToolTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [SkippableFact]
    public void Python_gives_what_a_program_prints_and_does_not_see_the_users_files()
    {
        CodeFixture.Verifier();
        using Toolbox toolbox = Open(["python"]);
        string Run(string code) => toolbox.Ask("python", new { code });

        Assert.Equal("42 False", Run($"import os; print(6 * 7, os.path.exists('{_folder.Write("mine", "")}'))"));
        Assert.Equal("The program printed nothing.", Run("6 * 7"));
        Assert.Equal(
            @"{'error': 'ZeroDivisionError: division by zero\nBefore that, it printed:\n1'}", Run("print(1); 1 / 0"));
        Assert.Contains("takes one argument, the string 'code'", toolbox.Ask("python", new { source = "1" }));
    }

    [SkippableTheory]
    [InlineData("tools.timeout_seconds=0.3", "Tool python timed out after 0.3 s.")]
    [InlineData("code.timeout_seconds=0.5", "time limit exceeded")]
    public void Python_stops_at_the_first_of_its_two_limits(string key, string expected)
    {
        CodeFixture.Verifier();
        using Toolbox toolbox = Open(["python"], key);

        Assert.Contains(expected, toolbox.Ask("python", new { code = "import time; time.sleep(600)" }));
    }

    [Fact]
    public void Sql_shows_rows_and_errors_and_cannot_write()
    {
        using Toolbox toolbox = Open(["sql"], $"sql.database={Database()}", "sql.max_rows=2");
        string Run(string query) => toolbox.Ask("sql", new { query });

        Assert.Equal("{'error': 'only a query that reads, such as SELECT, may run'}", Run("DELETE FROM t"));
        Assert.Equal("a, b\n1, 'it''s'\n2.0, NULL\n[cut after 2 rows]", Run("SELECT * FROM t"));
        Assert.Equal("b\nX'0A'", Run("SELECT b FROM t WHERE a = 3"));
        Assert.Equal("a\n[no rows]", Run("SELECT a FROM t WHERE a = 4"));
        Assert.Equal("{'error': 'no such column: c'}", Run("SELECT c FROM t"));
        Assert.Equal("sql\n'CREATE TABLE t (a, b)'", Run("SELECT sql FROM sqlite_master"));
    }

    [Fact]
    public void A_source_that_cannot_be_opened_is_refused_with_the_cure()
    {
        string text = _folder.Write("notes.db", new string('x', 2000));

        Assert.Contains("sql.database=FILE", Refusal(["sql"]));
        Assert.Contains("cannot be read as a SQLite database", Refusal(["sql"], $"sql.database={text}"));
        Assert.Contains("Two tools are named 'sql'", Refusal(["sql", "sql"], $"sql.database={Database()}"));
        Assert.Contains("There is no file of tools", Refusal([_folder.Path("missing.py")]));
        Assert.Contains("starts with 'npx' is not FILE.py", Refusal(["npx server --key hunter2"]));
        Assert.Contains("tools.python=PATH", Refusal([_folder.Write("a.py", "")], $"tools.python={text}-missing"));
    }

    private string Database()
    {
        string path = _folder.Path("shop.sqlite");
        using var connection = new SqliteConnection($"Data Source={path};Pooling=False");
        connection.Open();
        using SqliteCommand command = connection.CreateCommand();
        command.CommandText = "CREATE TABLE t (a, b); INSERT INTO t VALUES (1, 'it''s'), (2.0, NULL), (3, X'0A')";
        command.ExecuteNonQuery();
        return path;
    }
}
