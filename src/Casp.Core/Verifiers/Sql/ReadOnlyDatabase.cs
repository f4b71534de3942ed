using System.Diagnostics;
using Casp.Recipes;
using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace Casp.Verifiers.Sql;

/// <summary>
/// Runs a model's queries on a SQLite file, within the limits of <see cref="SqlOptions"/>. A query can only read that
/// file. Each has a connection of its own, so it leaves nothing behind for the next. Thread-safe.
/// </summary>
internal sealed class ReadOnlyDatabase(string path, SqlOptions limits)
{
    private const string NoQuery = "only a query that reads, such as SELECT, may run";

    /// <summary>SQLite cannot be stopped inside one of its functions, so their arguments are kept small.</summary>
    private const int LongestValue = 16 << 20;
    private const int LongestPattern = 1000;

    private const int InstructionsBetweenChecks = 1000;

    /// <summary>Roughly what .NET takes for a value of a result, besides its text or bytes.</summary>
    private const int BytesOfCell = 32;

    /// <summary>SQLITE_DBCONFIG_DQS_DML, which lets "Paris" be a string, as it is in Spider's queries.</summary>
    private const int DoubleQuotedStrings = 1013;

    /// <summary>The first two reach outside the file, and with the others a query has no one result.</summary>
    private static readonly HashSet<string> RefusedFunctions =
        new(["load_extension", "fts3_tokenizer", "random", "randomblob"], StringComparer.OrdinalIgnoreCase);

    private long Bytes => (long)limits.MemoryMb << 20;

    /// <summary>Runs one statement. Whatever is wrong with it is the result's error.</summary>
    /// <param name="query">The statement.</param>
    /// <param name="mostRows">Fewer rows than the options allow, if no more are of use.</param>
    /// <exception cref="InputException">The file cannot be read, which is no fault of the query.</exception>
    public QueryResult Run(string query, int mostRows = int.MaxValue)
    {
        // SQLite would silently end the query there.
        if (query.Contains('\0'))
        {
            return QueryResult.Failed("the query holds a NUL character");
        }

        return SqliteHeap.Within(Bytes, () => Attempt(query, Math.Min(mostRows, limits.MaxRows))) ?? TooLarge();
    }

    private static bool IsAllowed(int action, string? function) => action switch
    {
        raw.SQLITE_SELECT or raw.SQLITE_READ or raw.SQLITE_RECURSIVE => true,
        raw.SQLITE_FUNCTION => !RefusedFunctions.Contains(function ?? ""),
        _ => false,
    };

    /// <summary>Why a statement that compiles may not run, given the text after it. Null if it may.</summary>
    private static string? Refusal(sqlite3_stmt statement, string rest)
    {
        // VACUUM INTO writes another file even from a read-only connection.
        if (statement.IsInvalid || raw.sqlite3_column_count(statement) == 0
            || raw.sqlite3_stmt_readonly(statement) == 0 || raw.sqlite3_stmt_isexplain(statement) != 0)
        {
            return NoQuery;
        }

        // SQLite would silently take a parameter for NULL.
        if (raw.sqlite3_bind_parameter_count(statement) > 0)
        {
            return "the query has a parameter in place of a value";
        }

        return SqlText.IsBlank(rest) ? null : "only one statement may run";
    }

    private static object? Value(sqlite3_stmt row, int column) => raw.sqlite3_column_type(row, column) switch
    {
        raw.SQLITE_INTEGER => raw.sqlite3_column_int64(row, column),
        raw.SQLITE_FLOAT => raw.sqlite3_column_double(row, column),
        raw.SQLITE_TEXT => raw.sqlite3_column_text(row, column).utf8_to_string() ?? "",
        raw.SQLITE_BLOB => raw.sqlite3_column_blob(row, column).ToArray(),
        _ => null,
    };

    private static long Size(object? value) =>
        BytesOfCell + (value is string text ? 2L * text.Length : (value as byte[])?.Length ?? 0);

    /// <returns>Null if SQLite ran out of memory.</returns>
    private QueryResult? Attempt(string query, int mostRows)
    {
        using var connection = new SqliteConnection(Address());
        try
        {
            Open(connection);
        }
        catch (SqliteException error)
        {
            return error.SqliteErrorCode == raw.SQLITE_NOMEM ? null : throw Unreadable(error.Message);
        }

        sqlite3 handle = connection.Handle!;
        long start = Stopwatch.GetTimestamp();
        raw.sqlite3_progress_handler(
            handle,
            InstructionsBetweenChecks,
            _ => Stopwatch.GetElapsedTime(start).TotalSeconds > limits.TimeoutSeconds ? 1 : 0,
            null);
        bool readsTable = false;
        raw.sqlite3_set_authorizer(
            handle,
            (object _, int action, string table, string function, string database, string view) =>
            {
                readsTable |= action == raw.SQLITE_READ;
                return IsAllowed(action, function) ? raw.SQLITE_OK : raw.SQLITE_DENY;
            },
            null);

        int status = raw.sqlite3_prepare_v2(handle, query, out sqlite3_stmt statement, out string rest);
        using (statement)
        {
            if (status != raw.SQLITE_OK)
            {
                return Failure(handle, status);
            }

            if (Refusal(statement, rest) is string why)
            {
                return QueryResult.Failed(why);
            }

            return Read(handle, statement, mostRows) is { } result ? result with { ReadsTable = readsTable } : null;
        }
    }

    /// <summary>
    /// A file that nobody is writing is opened as immutable. To read one in WAL mode, SQLite would otherwise make two
    /// files beside it, and fail in a folder that is read-only.
    /// </summary>
    private string Address()
    {
        bool isWritten = File.Exists(path + "-wal") || File.Exists(path + "-journal");
        return new SqliteConnectionStringBuilder
        {
            DataSource = $"file:{Uri.EscapeDataString(Path.GetFullPath(path))}?immutable={(isWritten ? 0 : 1)}",
            Mode = SqliteOpenMode.ReadOnly,
            Pooling = false,
        }.ToString();
    }

    private void Open(SqliteConnection connection)
    {
        connection.Open();
        sqlite3 handle = connection.Handle!;
        raw.sqlite3_busy_timeout(handle, (int)(1000 * limits.TimeoutSeconds));

        // A large sort would otherwise fill temporary files, which no limit bounds.
        SqliteException.ThrowExceptionForRC(raw.sqlite3_exec(handle, "PRAGMA temp_store = MEMORY"), handle);
        raw.sqlite3_db_config(handle, DoubleQuotedStrings, 1, out _);
        raw.sqlite3_limit(handle, raw.SQLITE_LIMIT_ATTACHED, 0);
        raw.sqlite3_limit(handle, raw.SQLITE_LIMIT_LENGTH, LongestValue);
        raw.sqlite3_limit(handle, raw.SQLITE_LIMIT_LIKE_PATTERN_LENGTH, LongestPattern);
    }

    private QueryResult? Read(sqlite3 handle, sqlite3_stmt statement, int mostRows)
    {
        int[] columns = [.. Enumerable.Range(0, raw.sqlite3_column_count(statement))];
        string[] names = [.. columns.Select(column => raw.sqlite3_column_name(statement, column).utf8_to_string())];
        List<object?[]> rows = [];
        long bytes = 0;
        int status;
        while ((status = raw.sqlite3_step(statement)) == raw.SQLITE_ROW && rows.Count < mostRows)
        {
            rows.Add([.. columns.Select(column => Value(statement, column))]);
            bytes += rows[^1].Sum(Size);
            if (bytes > Bytes)
            {
                return TooLarge();
            }
        }

        return status is raw.SQLITE_ROW or raw.SQLITE_DONE
            ? new QueryResult(names, rows) { HasMore = status == raw.SQLITE_ROW }
            : Failure(handle, status);
    }

    private QueryResult? Failure(sqlite3 handle, int status)
    {
        string message = raw.sqlite3_errmsg(handle).utf8_to_string();
        return (status & 0xFF) switch
        {
            raw.SQLITE_NOMEM => null,
            raw.SQLITE_AUTH => QueryResult.Failed(NoQuery),
            raw.SQLITE_INTERRUPT => QueryResult.Failed(
                $"the query took more than {RecipeKey.Format(limits.TimeoutSeconds)} s (sql.timeout_seconds)"),
            raw.SQLITE_NOTADB or raw.SQLITE_CORRUPT or raw.SQLITE_CANTOPEN or raw.SQLITE_IOERR or raw.SQLITE_BUSY
                or raw.SQLITE_READONLY => throw Unreadable(message),
            _ => QueryResult.Failed(message),
        };
    }

    private QueryResult TooLarge() =>
        QueryResult.Failed($"the query needs more than {limits.MemoryMb} MB (sql.memory_mb)");

    private InputException Unreadable(string why) =>
        new($"{path} cannot be read as a SQLite database: {Excerpt.Printable(why).TrimEnd('.')}.");
}
