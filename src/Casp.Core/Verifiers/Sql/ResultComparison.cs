namespace Casp.Verifiers.Sql;

/// <summary>
/// Compares two results as execution accuracy does: by their values, column for column, whatever the columns' names.
/// Repeated rows count.
/// </summary>
internal static class ResultComparison
{
    /// <summary>Relative. It covers a sum taken in another order, but not a second in a Julian day.</summary>
    private const double Tolerance = 1e-12;

    /// <summary>How a result differs from the expected one, in a few words. Null if it does not.</summary>
    public static string? Difference(QueryResult expected, QueryResult found, bool ordered)
    {
        if (found.Columns.Count != expected.Columns.Count)
        {
            return $"gives {found.Columns.Count} column(s), not {expected.Columns.Count}";
        }

        if (found.HasMore)
        {
            return $"gives more than the {expected.Rows.Count} expected row(s)";
        }

        if (found.Rows.Count != expected.Rows.Count)
        {
            return $"gives {found.Rows.Count} row(s), not {expected.Rows.Count}";
        }

        int count = expected.Rows.Count;
        string[] keys = Keys([.. expected.Rows, .. found.Rows], expected.Columns.Count);
        (string[] wanted, string[] given) = (keys[..count], keys[count..]);
        if (wanted.SequenceEqual(given))
        {
            return null;
        }

        if (!wanted.Order(StringComparer.Ordinal).SequenceEqual(given.Order(StringComparer.Ordinal)))
        {
            return "gives other values";
        }

        return ordered ? "gives the right rows in another order" : null;
    }

    /// <summary>A text for each row, which is the same for equal rows.</summary>
    private static string[] Keys(object?[][] rows, int width)
    {
        int[][] columns =
            [.. Enumerable.Range(0, width).Select(column => Classes([.. rows.Select(row => Plain(row[column]))]))];
        return [.. rows.Select((_, row) => string.Join(',', columns.Select(classes => classes[row])))];
    }

    /// <summary>A value that equals its equals: 2.0 is 2, and bytes are compared by their contents.</summary>
    private static object Plain(object? value) => value switch
    {
        null => DBNull.Value,
        double real when double.IsInteger(real) && Math.Abs(real) < long.MaxValue => (long)real,
        byte[] bytes => new Blob(Convert.ToBase64String(bytes)),
        _ => value,
    };

    /// <summary>
    /// Numbers the values of a column, so that those within rounding of each other share a number. Comparing sorted
    /// rows with a tolerance would not do, since rounding may change how they sort.
    /// </summary>
    private static int[] Classes(object[] values)
    {
        Dictionary<object, int> classes = [];
        object? first = null;
        foreach (object number in values.Where(value => value is long or double).Distinct().OrderBy(Real))
        {
            if (first is null || !AreClose(first, number))
            {
                first = number;
                classes[number] = classes.Count;
            }

            classes[number] = classes[first];
        }

        foreach (object value in values)
        {
            classes.TryAdd(value, classes.Count);
        }

        return [.. values.Select(value => classes[value])];
    }

    private static double Real(object number) => number is long whole ? whole : (double)number;

    /// <summary>Whole numbers, such as ids, must be equal however large they are.</summary>
    private static bool AreClose(object one, object other) => (one is double || other is double)
        && Math.Abs(Real(one) - Real(other)) <= Tolerance * Math.Min(Math.Abs(Real(one)), Math.Abs(Real(other)));

    private sealed record Blob(string Base64);
}
