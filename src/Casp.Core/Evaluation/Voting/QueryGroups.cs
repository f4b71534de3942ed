using Casp.Recipes;
using Casp.Verifiers.Sql;

namespace Casp.Evaluation.Voting;

/// <summary>Groups queries by their results. One that fails has no vote, nor has one that finds nothing.</summary>
internal sealed class QueryGroups(string database, SqlOptions options) : AnswerGroups
{
    private readonly List<Group> _groups = [];

    protected override string? Place(string answer)
    {
        QueryResult result = new ReadOnlyDatabase(database, options).Run(answer);
        if (result.Error is not null || result.HasMore || (result.IsEmpty && !options.AllowEmpty))
        {
            return null;
        }

        var own = new Group(answer, result, SqlText.IsOrdered(answer), Digest(result));
        if (_groups.Find(own.HasResultOf) is Group same)
        {
            return same.Query;
        }

        _groups.Add(own);
        return answer;
    }

    /// <summary>Ignores the order of rows and the last digits of numbers, and spares most comparisons.</summary>
    private static long Digest(QueryResult result) => result.Rows.SelectMany(row => row).Sum(long (cell) => cell switch
    {
        long whole => ((float)(double)whole).GetHashCode(),
        double real => ((float)real).GetHashCode(),
        string text => text.GetHashCode(StringComparison.Ordinal),
        _ => 0,
    });

    private sealed record Group(string Query, QueryResult Result, bool IsOrdered, long Digest)
    {
        public bool HasResultOf(Group other) => Digest == other.Digest && Result.ReadsTable == other.Result.ReadsTable
            && ResultComparison.Difference(other.Result, Result, IsOrdered && other.IsOrdered) is null;
    }
}
