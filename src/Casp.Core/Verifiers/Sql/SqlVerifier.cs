using System.Collections.Concurrent;
using Casp.Problems;
using Casp.Recipes;

namespace Casp.Verifiers.Sql;

/// <summary>Accepts a query that has the same result as the expected one, on the problem's database.</summary>
internal sealed class SqlVerifier(SqlOptions options) : IVerifier
{
    /// <summary>A larger expected result is computed again each time, so that a large set fits in memory.</summary>
    private const int MostCellsKept = 1000;

    private const int LongestError = 200;

    private readonly ConcurrentDictionary<(string Database, string Query), QueryResult> _expected = [];

    public Verdict Verify(Problem problem, string response) => Verify(new RewardRequest(problem, response));

    public Verdict Verify(RewardRequest request)
    {
        string path = DatabaseFiles.Of(request.Problem, options);
        QueryResult expected = Expected(request.Problem, path);
        string text = Thinking.Visible(request.Problem, request.Text) ?? "";
        if (QueryExtractor.Extract(text) is not string query)
        {
            return new Verdict(false, "no query found");
        }

        // The start of a wrong query may be a right one.
        if (!request.Finished && !query.EndsWith(';') && text.TrimEnd().EndsWith(query, StringComparison.Ordinal))
        {
            return new Verdict(false, "the query was cut off", query);
        }

        QueryResult found = new ReadOnlyDatabase(path, options).Run(query, expected.Rows.Count);
        if (found.Error is string error)
        {
            return new Verdict(false, Excerpt.Plain(error, LongestError), query);
        }

        // Otherwise guessing a count would be rewarded.
        if (expected.ReadsTable && !found.ReadsTable)
        {
            return new Verdict(false, "reads no table", query);
        }

        string? difference = ResultComparison.Difference(expected, found, SqlText.IsOrdered(Gold(request.Problem)));
        return new Verdict(difference is null, difference ?? "gives the expected result", query);
    }

    public void Check(Problem problem) => Expected(problem, DatabaseFiles.Of(problem, options));

    /// <summary>A set may keep its queries as whole responses, in a fence.</summary>
    private static string Gold(Problem problem) => QueryExtractor.IsStatement(problem.Answer)
        ? problem.Answer
        : QueryExtractor.Extract(problem.Answer) ?? problem.Answer;

    private QueryResult Expected(Problem problem, string path)
    {
        if (_expected.TryGetValue((path, problem.Answer), out QueryResult? known))
        {
            return known;
        }

        QueryResult result = new ReadOnlyDatabase(path, options).Run(Gold(problem));
        if (Fault(result) is string fault)
        {
            throw new InputException($"{problem.Label}: the expected query, {Excerpt.Quote(problem.Answer)}, {fault}.");
        }

        if ((long)result.Rows.Count * result.Columns.Count <= MostCellsKept)
        {
            _expected[(path, problem.Answer)] = result;
        }

        return result;
    }

    private string? Fault(QueryResult expected) => expected switch
    {
        { Error: string error } => $"fails: {Excerpt.Plain(error, LongestError)}",
        { HasMore: true } => $"gives more than {options.MaxRows:N0} rows. Raise sql.max_rows",
        { IsEmpty: true } when !options.AllowEmpty =>
            "finds nothing, as most wrong queries do. To use such problems, set sql.allow_empty to true",
        _ => null,
    };
}
