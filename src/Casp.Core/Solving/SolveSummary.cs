namespace Casp.Solving;

/// <summary>The rows that a check chose for.</summary>
/// <param name="Rows">Their number.</param>
/// <param name="Solved">Those whose response passes.</param>
internal sealed record CheckedRows(int Rows, int Solved);

/// <summary>The rows that the majority chose for.</summary>
/// <param name="Rows">Their number.</param>
/// <param name="Answered">Those for which some try gave an answer.</param>
/// <param name="Agreement">The mean share of tries that gave the chosen answer.</param>
/// <param name="Measured">Those that were compared with a gold of the file's, after the choice.</param>
/// <param name="Correct">Those of them that are right.</param>
internal sealed record VotedRows(int Rows, int Answered, double Agreement, int Measured, int Correct);

/// <summary>What a finished file of solutions holds, which is also what <c>solve --json</c> prints.</summary>
/// <param name="Rows">All of them.</param>
/// <param name="Resumed">Those that were there before this command, and took none of its seconds.</param>
/// <param name="TooLong">Those that have no solution, because their prompts leave no room for one.</param>
/// <param name="Tries">The sum over the rows.</param>
/// <param name="Seconds">What sampling and verifying took in this command, without loading the model.</param>
/// <param name="Checked">Null if there are none.</param>
/// <param name="Majority">Null if there are none.</param>
internal sealed record SolveSummary(
    int Rows, int Resumed, int TooLong, long Tries, double Seconds, CheckedRows? Checked, VotedRows? Majority)
{
    /// <summary>The share that is right, of the rows for which that is known. Null if there are none.</summary>
    public double? Solved => (Checked?.Rows ?? 0) + (Majority?.Measured ?? 0) is > 0 and int known
        ? (double)((Checked?.Solved ?? 0) + (Majority?.Correct ?? 0)) / known
        : null;

    public static SolveSummary Of(IReadOnlyList<RowOutcome> rows, int resumed, double seconds)
    {
        static int Right(RowOutcome[] some) => some.Count(row => row.Correct == true);

        RowOutcome[] byCheck = [.. rows.Where(row => row.IsChecked)];
        RowOutcome[] byVote = [.. rows.Where(row => row.Agreement is not null)];
        VotedRows? majority = byVote.Length == 0 ? null : new VotedRows(
            byVote.Length,
            byVote.Count(row => row.Agreement > 0),
            byVote.Average(row => row.Agreement!.Value),
            byVote.Count(row => row.Correct is not null),
            Right(byVote));
        return new SolveSummary(
            rows.Count,
            resumed,
            rows.Count(row => row.Tries == 0),
            rows.Sum(row => (long)row.Tries),
            seconds,
            byCheck.Length == 0 ? null : new CheckedRows(byCheck.Length, Right(byCheck)),
            majority);
    }
}
