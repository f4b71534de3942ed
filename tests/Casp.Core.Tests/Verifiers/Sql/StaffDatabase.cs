using Microsoft.Data.Sqlite;

namespace Casp.Core.Tests.Verifiers.Sql;

/// <summary>A small database in a folder of its own.</summary>
public sealed class StaffDatabase : IDisposable
{
    private const string Script = """
        CREATE TABLE staff (id INTEGER PRIMARY KEY, name TEXT, team TEXT, pay REAL, photo BLOB);
        INSERT INTO staff VALUES (1, 'Ann', 'red', 0.1, x'01'), (2, 'Bob', 'red', 0.2, x'02'),
            (3, 'Zoë', 'blue', 0.3, NULL), (4, 'O''Neil; Jr', 'blue', 7, NULL);
        CREATE VIEW reds AS SELECT name FROM staff WHERE team = 'red';
        """;

    public StaffDatabase() => Path = Write(Folder.Path("staff.sqlite"));

    public string Path { get; }

    internal TempFolder Folder { get; } = new();

    /// <summary>Runs a script on a file, which is made if need be, and returns its path.</summary>
    public static string Write(string path, string script = Script)
    {
        Directory.CreateDirectory(System.IO.Path.GetDirectoryName(path)!);
        using SqliteConnection connection = Execute(path, script);
        return path;
    }

    /// <summary>The same, and leaves the connection open.</summary>
    public static SqliteConnection Execute(string path, string script)
    {
        var connection =
            new SqliteConnection(new SqliteConnectionStringBuilder { DataSource = path, Pooling = false }.ToString());
        connection.Open();
        using SqliteCommand command = connection.CreateCommand();
        command.CommandText = script;
        command.ExecuteNonQuery();
        return connection;
    }

    public void Dispose() => Folder.Dispose();
}
