using Casp.Recipes;
using Casp.Templates.Values;
using Casp.Verifiers.Sql;

namespace Casp.Tools;

/// <summary>The built-in tool that runs a model's query on <c>sql.database</c>, which it can only read.</summary>
internal static class SqlTool
{
    private const string Tables = "SELECT sql FROM sqlite_master";

    public static TextTool Open(SqlOptions options, ToolSettings limits)
    {
        if (!File.Exists(options.Database))
        {
            string fault = options.Database is null ? "" : $", and {options.Database} is no file";
            throw new InputException(
                $"The sql tool needs a SQLite database{fault}. Name it with {Spelling.Set("sql.database=FILE")}.");
        }

        // Only its own limit stops a query, so that must end soon after the toolbox has given up on it.
        double seconds = Math.Min(options.TimeoutSeconds, limits.TimeoutSeconds + 1);
        var database = new ReadOnlyDatabase(
            Path.GetFullPath(options.Database), options with { TimeoutSeconds = seconds });

        // A file that is no database is refused now.
        _ = database.Run(Tables, mostRows: 1);
        return TextTool.OfOneString(
            ToolSource.Sql,
            $"Runs a query on a read-only SQLite database and returns its rows. To see the tables, run {Tables}.",
            "query",
            "One SELECT statement.",
            (query, _) => Show(database.Run(query, mostRows: limits.MaxResultLength)));
    }

    /// <summary>A result as the model reads it.</summary>
    public static string Show(QueryResult result)
    {
        if (result.Error is string error)
        {
            throw new InputException(error);
        }

        List<string> lines =
            [string.Join(", ", result.Columns), .. result.Rows.Select(row => string.Join(", ", row.Select(Literal)))];
        if (result.Rows.Count == 0)
        {
            lines.Add("[no rows]");
        }
        else if (result.HasMore)
        {
            lines.Add($"[cut after {result.Rows.Count} rows]");
        }

        return string.Join('\n', lines);
    }

    /// <summary>A value as a query would write it, so that the model can tell 7 from '7' and copy either.</summary>
    private static string Literal(object? value) => value switch
    {
        null => "NULL",
        string text => $"'{text.Replace("'", "''", StringComparison.Ordinal)}'",
        byte[] bytes => $"X'{Convert.ToHexString(bytes)}'",
        _ => Printer.Repr(value),
    };
}
