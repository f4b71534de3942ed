using Casp.Problems;

namespace Casp.Runs;

/// <summary>Reports how many problems of a set have a fault. In a few it is a warning, and in most an error.</summary>
internal sealed class FaultCounts(string set, Action<Notice> log)
{
    /// <summary>What a check says of a problem, or the message with which it refuses it.</summary>
    public static string? Try(Problem problem, Func<Problem, string?> fault)
    {
        try
        {
            return fault(problem);
        }
        catch (InputException error)
        {
            return error.Message;
        }
    }

    /// <summary>At most <paramref name="count"/> problems, evenly spaced.</summary>
    public static Problem[] Sample(IEnumerable<Problem> problems, int count) =>
        problems.ToArray() is var all && all.Length <= count
            ? all
            : [.. Enumerable.Range(0, count).Select(i => all[(long)i * all.Length / count])];

    /// <summary>Reports the share of problems that have a fault, and returns them.</summary>
    /// <param name="problems">Those to try.</param>
    /// <param name="what">Follows "3 of 8".</param>
    /// <param name="outcome">What becomes of a few such problems, if anything.</param>
    /// <param name="fault">Says what is wrong with a problem; null if nothing is.</param>
    /// <param name="refuses">Whether a fault in most problems is an error.</param>
    public Problem[] Count(
        Problem[] problems, string what, string outcome, Func<Problem, string?> fault, bool refuses = true)
    {
        (Problem Problem, string? Fault)[] failed =
            [.. problems.Select(problem => (problem, Try(problem, fault))).Where(each => each.Item2 is not null)];
        if (failed is not [var (first, why), ..])
        {
            return [];
        }

        string cause = why!.StartsWith(first.Label, StringComparison.Ordinal) ? why : $"{first.Label}: {why}";
        string report = $"{set}: {failed.Length:N0} of {problems.Length:N0} {what} "
            + $"({100.0 * failed.Length / problems.Length:0.##}%). The first is {cause.TrimEnd('.')}.";
        if (refuses && failed.Length * 2 > problems.Length)
        {
            throw new InputException(outcome.Length > 0
                ? report
                : $"{report} Check the columns and the verifier, or go on with {Spelling.Set("reader.check=false")}.");
        }

        log(Notice.Warning($"{report} {outcome}".TrimEnd()));
        return [.. failed.Select(each => each.Problem)];
    }
}
