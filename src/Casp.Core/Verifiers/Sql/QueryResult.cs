namespace Casp.Verifiers.Sql;

/// <summary>What a query returned, or why it failed.</summary>
/// <param name="Columns">The names of the columns.</param>
/// <param name="Rows">Each value is null, a long, a double, a string or an array of bytes.</param>
internal sealed record QueryResult(IReadOnlyList<string> Columns, IReadOnlyList<object?[]> Rows)
{
    /// <summary>Null if the query ran. It may quote the query, and so hold any text.</summary>
    public string? Error { get; private init; }

    /// <summary>Whether the query had more rows than were asked for.</summary>
    public bool HasMore { get; init; }

    /// <summary>False for a query of constants, such as <c>SELECT 7</c>.</summary>
    public bool ReadsTable { get; init; }

    /// <summary>Whether it holds no value but NULL, which is also what MAX and SUM make of no rows.</summary>
    public bool IsEmpty => Rows.All(row => Array.TrueForAll(row, value => value is null));

    public static QueryResult Failed(string error) => new([], []) { Error = error };
}
