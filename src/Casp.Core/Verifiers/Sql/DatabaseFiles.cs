using Casp.Problems;
using Casp.Recipes;

namespace Casp.Verifiers.Sql;

/// <summary>Finds the database that a problem is about.</summary>
internal static class DatabaseFiles
{
    /// <summary>The second is Spider's and BIRD's.</summary>
    private static readonly string[] Columns = ["database", "db_id"];

    private static readonly string[] Extensions = ["", ".sqlite", ".db", ".sqlite3"];

    /// <summary>The full path of a problem's database.</summary>
    /// <exception cref="InputException">None is named, or there is no such file.</exception>
    public static string Of(Problem problem, SqlOptions options)
    {
        if (Find(problem, options) is string path)
        {
            return path;
        }

        if (options.Database is string given && !Directory.Exists(given))
        {
            throw new InputException($"sql.database is {given}, and there is no such file or folder.");
        }

        throw new InputException(Name(problem) is string name
            ? $"{problem.Label}: there is no database {Excerpt.Quote(name)} in {Folder(problem, options)}. Name its "
                + $"file, or the folder that holds it, with {Spelling.Set("sql.database=PATH")}."
            : $"{problem.Label}: the sql verifier needs a SQLite database to run queries on. Name its file with "
                + $"{Spelling.Set("sql.database=FILE")}, or in a column 'database'.");
    }

    /// <summary>
    /// A hash of the contents of the databases that a recipe's reward queries, wherever they lie; null if none.
    /// </summary>
    public static string? Fingerprint(IEnumerable<Problem> problems, Settings settings)
    {
        string?[] verifiers = settings.VerifiersUsed;
        IEnumerable<string> paths = problems
            .Where(problem => verifiers.Any(name => (name ?? problem.Verifier) == VerifierNames.Sql))
            .Select(problem => Find(problem, settings.Sql)).OfType<string>().Distinct();
        string[] hashes = [.. paths.Select(Hash).Distinct().Order(StringComparer.Ordinal)];
        return hashes.Length > 1 ? StoredFormat.Hash(string.Concat(hashes)) : hashes.FirstOrDefault();
    }

    /// <summary>The latest changes to a database may still be in its write-ahead log.</summary>
    private static string Hash(string path) => new FileInfo(path + "-wal") is { Exists: true, Length: > 0 } log
        ? StoredFormat.Hash(StoredFormat.HashFile(path) + StoredFormat.HashFile(log.FullName))
        : StoredFormat.HashFile(path);

    private static string? Find(Problem problem, SqlOptions options)
    {
        if (options.Database is string given && !Directory.Exists(given))
        {
            return File.Exists(given) ? Path.GetFullPath(given) : null;
        }

        if (Name(problem) is not string name)
        {
            return null;
        }

        // Spider and BIRD keep each database in a folder of its own name.
        string folder = Folder(problem, options);
        IEnumerable<string> paths =
            from stem in new[] { Path.Combine(folder, name), Path.Combine(folder, name, name) }
            from extension in Extensions
            select stem + extension;
        return paths.FirstOrDefault(File.Exists) is string found ? Path.GetFullPath(found) : null;
    }

    private static string? Name(Problem problem)
    {
        var row = new Row(problem.Fields, problem.Location);
        return row.FirstFilled(Columns) is string column ? row.Text(column)!.Trim() : null;
    }

    private static string Folder(Problem problem, SqlOptions options) =>
        Path.GetFullPath(options.Database ?? Path.GetDirectoryName(problem.File) ?? ".");
}
