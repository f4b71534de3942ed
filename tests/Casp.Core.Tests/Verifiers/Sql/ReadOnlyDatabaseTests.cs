using Casp.Recipes;
using Casp.Verifiers.Sql;

namespace Casp.Core.Tests.Verifiers.Sql;

/// <summary>SQLite's limit on memory is the whole process's, so the tests that open a database take turns.</summary>
[Collection("SQLite")]
public sealed class ReadOnlyDatabaseTests(StaffDatabase staff) : IClassFixture<StaffDatabase>
{
    private const string Endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) ";

    [Fact]
    public void Values_keep_their_types()
    {
        QueryResult result = Run("SELECT id, name AS who, pay, photo, '' FROM staff WHERE id IN (2, 3); -- done");

        Assert.Equal(["id", "who", "pay", "photo", "''"], result.Columns);
        Assert.Equal([[2L, "Bob", 0.2, new byte[] { 2 }, ""], [3L, "Zoë", 0.3, null, ""]], result.Rows);
        Assert.False(result.HasMore);
    }

    [Theory]
    [InlineData("SELECT COUNT(*) FROM reds", 2)]
    [InlineData("SELECT id FROM staff WHERE name = \"Bob\"", 2)]
    [InlineData("SELECT id FROM staff WHERE name = 'O''Neil; Jr';;", 4)]
    [InlineData("SELECT id FROM staff WHERE name = 'Zoë' /* ; */ ; /* ë */", 3)]
    [InlineData("SELECT SUM(value) FROM json_each('[1, 2]')", 3)]
    [InlineData("SELECT COUNT(*) FROM sqlite_master", 2)]
    [InlineData("SELECT MAX(place) FROM (SELECT RANK() OVER (ORDER BY pay) AS place FROM staff)", 4)]
    [InlineData(Endless + "SELECT i FROM n LIMIT 1 OFFSET 4", 5)]
    public void Whatever_only_reads_runs(string query, long expected)
    {
        QueryResult result = Run(query);

        Assert.Null(result.Error);
        Assert.Equal([[expected]], result.Rows);
    }

    [Theory]
    [InlineData("DELETE FROM staff RETURNING id", "only a query")]
    [InlineData("WITH x AS (SELECT 1) UPDATE staff SET pay = 0", "only a query")]
    [InlineData("DROP TABLE staff", "only a query")]
    [InlineData("CREATE TEMP TABLE t AS SELECT 1", "only a query")]
    [InlineData("ATTACH '{0}' AS other", "only a query")]
    [InlineData("VACUUM INTO '{0}'", "only a query")]
    [InlineData("PRAGMA journal_mode = WAL", "only a query")]
    [InlineData("SELECT * FROM pragma_database_list", "only a query")]
    [InlineData("BEGIN EXCLUSIVE", "only a query")]
    [InlineData("EXPLAIN SELECT 1", "only a query")]
    [InlineData(" -- nothing", "only a query")]
    [InlineData("", "only a query")]
    [InlineData("SELECT load_extension('{0}')", "not authorized")]
    [InlineData("SELECT name FROM staff ORDER BY RANDOM()", "not authorized")]
    [InlineData("SELECT 1; SELECT 2", "only one statement")]
    [InlineData("SELECT 'ë'; DROP TABLE staff", "only one statement")]
    [InlineData("SELECT 1\0 WHERE 0", "NUL")]
    [InlineData("SELECT 1 WHERE 1 OR ?", "parameter")]
    [InlineData("SELECT age FROM staff", "no such column: age")]
    [InlineData("SELECT abs(-9223372036854775808)", "overflow")]
    [InlineData("SELECT zeroblob(1000000000)", "too big")]
    public void Anything_else_fails_and_changes_no_file(string query, string error)
    {
        string before = StoredFormat.HashFile(staff.Path);

        Assert.Contains(error, Run(query.Replace("{0}", staff.Folder.Path("other"))).Error);
        Assert.Equal(before, StoredFormat.HashFile(staff.Path));
        Assert.Equal([staff.Path], Directory.GetFiles(staff.Folder.Root));
    }

    [Fact]
    public void An_endless_query_is_stopped() => Assert.Contains(
        "sql.timeout_seconds", Run(Endless + "SELECT COUNT(*) FROM n", new() { TimeoutSeconds = 0.02 }).Error);

    [Theory]
    [InlineData("SELECT id FROM staff", 4, false)]
    [InlineData("SELECT id FROM staff", 3, true)]
    [InlineData(Endless + "SELECT i FROM n", 3, true)]
    public void Rows_beyond_the_limit_are_not_read(string query, int most, bool more)
    {
        QueryResult result = Run(query, new() { MaxRows = most });

        Assert.Equal((most, more), (result.Rows.Count, result.HasMore));
    }

    [Theory]
    [InlineData("SELECT printf('%9999d', i) FROM n")]
    [InlineData("SELECT printf('%9999d', i) FROM n ORDER BY -i")]
    public void Neither_a_result_nor_a_sort_may_fill_the_memory(string query) =>
        Assert.Contains("8 MB (sql.memory_mb)", Run(Endless + query, new() { MemoryMb = 8 }).Error);

    [Fact]
    public void A_query_does_not_fail_for_the_memory_that_another_takes()
    {
        // Each query but the first needs 5 of the 8 MB that all share.
        const string Sort = "SELECT printf('%9999d', i) FROM n ORDER BY -i";
        string small = Endless.Replace("FROM n", "FROM n WHERE i < 500") + Sort + " LIMIT 1 OFFSET 499";
        string[] queries = [Endless + Sort, .. Enumerable.Repeat(small, 5)];
        var results = new QueryResult[queries.Length];
        using var together = new Barrier(queries.Length);
        Thread[] threads =
        [
            .. queries.Select((query, i) => new Thread(() =>
            {
                together.SignalAndWait();
                results[i] = Run(query, new() { MemoryMb = 8 });
            })),
        ];
        Array.ForEach(threads, thread => thread.Start());
        Array.ForEach(threads, thread => thread.Join());

        Assert.Contains("sql.memory_mb", results[0].Error);
        Assert.All(results[1..], result => Assert.Single(result.Rows));
        Assert.Equal(0, SQLitePCL.raw.sqlite3_hard_heap_limit64(-1));
    }

    [Fact]
    public void A_file_in_WAL_mode_gets_no_files_beside_it_and_is_read_with_its_log()
    {
        using var folder = new TempFolder();
        string path = StaffDatabase.Write(folder.Path("ë #1 %41&.db"));
        StaffDatabase.Write(path, "PRAGMA journal_mode = WAL");
        var database = new ReadOnlyDatabase(path, new());

        Assert.Equal(4, database.Run("SELECT id FROM staff").Rows.Count);
        Assert.Equal([path], Directory.GetFiles(folder.Root));
        using IDisposable writer = StaffDatabase.Execute(path, "DELETE FROM staff WHERE id = 1");
        Assert.Equal(3, database.Run("SELECT id FROM staff").Rows.Count);
    }

    [Fact]
    public void A_file_that_is_no_database_is_not_the_querys_fault()
    {
        using var folder = new TempFolder();
        foreach (string path in new[] { folder.Write("dump.sql", "CREATE TABLE staff (id);"), folder.Path("none") })
        {
            InputException error =
                Assert.Throws<InputException>(() => new ReadOnlyDatabase(path, new()).Run("SELECT id FROM staff"));
            Assert.StartsWith($"{path} cannot be read as a SQLite database", error.Message);
        }

        Assert.False(File.Exists(folder.Path("none")));
    }

    private QueryResult Run(string query, SqlOptions? limits = null) =>
        new ReadOnlyDatabase(staff.Path, limits ?? new()).Run(query);
}
