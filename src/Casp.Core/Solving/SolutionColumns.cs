using System.Globalization;
using System.Text.Json;
using Casp.Problems;

namespace Casp.Solving;

/// <summary>What a row of a file of solutions adds up to, without its texts.</summary>
/// <param name="IsChecked">See <see cref="Solution.IsChecked"/>.</param>
/// <param name="Correct">Null if it is unknown.</param>
/// <param name="Tries">0 for a row whose prompt is too long.</param>
/// <param name="Agreement">Null unless the majority chose.</param>
internal sealed record RowOutcome(bool IsChecked, bool? Correct, int Tries, double? Agreement)
{
    public static RowOutcome Of(Solution? solution) =>
        new(solution?.IsChecked == true, solution?.Correct, solution?.Tries ?? 0, solution?.Agreement);
}

/// <summary>The columns of a file of solutions: all of the input's, and then those of the solution.</summary>
internal sealed class SolutionColumns
{
    private const string Prefix = "casp_";
    private const string ByCheck = "check";
    private const string ByMajority = "majority";
    private const string TooLong = "the prompt is too long";

    private static readonly string[] Own =
        ["response", "extracted", "correct", "tries", "agreement", "chosen_by", "error"];

    public SolutionColumns(IEnumerable<Problem> problems)
    {
        Given = [.. problems.SelectMany(problem => problem.Fields.Keys).Distinct()];
        HashSet<string> taken = new(Given, ColumnNames.Comparer);
        string Free(string name) => taken.Contains(name) ? Free(Prefix + name) : name;
        Added = [.. Own.Select(Free)];
    }

    /// <summary>The input's, in the order in which they first appear.</summary>
    public string[] Given { get; }

    /// <summary>The solution's. One whose name the input has taken gets a prefix.</summary>
    public string[] Added { get; }

    /// <summary>A sentence for each column that could not have its usual name.</summary>
    public IEnumerable<string> Renamings => Own.Zip(Added).Where(pair => pair.First != pair.Second)
        .Select(pair => $"The input has a column '{pair.First}', so the solution's is called '{pair.Second}'.");

    /// <summary>The values of <see cref="Added"/>. A row without a solution is one whose prompt is too long.</summary>
    public static JsonElement[] Values(Solution? solution)
    {
        object?[] values = solution is null
            ? [null, null, null, 0, null, null, TooLong]
            :
            [
                solution.Response, solution.Answer, solution.Correct, solution.Tries, solution.Agreement,
                solution.IsChecked ? ByCheck : ByMajority, null,
            ];
        return [.. values.Select(value => JsonSerializer.SerializeToElement(value, StoredFormat.Compact))];
    }

    /// <summary>Reads those values back from their texts. Null if they are not such values.</summary>
    public static RowOutcome? Outcome(string[] cells)
    {
        if (cells is not [_, _, string correct, string tries, string agreement, string chooser, _])
        {
            return null;
        }

        bool isKnown = bool.TryParse(correct, out bool isCorrect);
        bool isVoted = double.TryParse(agreement, CultureInfo.InvariantCulture, out double share);
        bool isCounted = int.TryParse(tries, CultureInfo.InvariantCulture, out int used);
        bool isConsistent = chooser switch
        {
            ByCheck => used > 0 && agreement.Length == 0,
            ByMajority => used > 0 && isVoted && share is >= 0 and <= 1,
            _ => used == 0 && chooser.Length + agreement.Length + correct.Length == 0,
        };
        if (!isCounted || !isConsistent || (!isKnown && correct.Length > 0))
        {
            return null;
        }

        return new RowOutcome(chooser == ByCheck, isKnown ? isCorrect : null, used, isVoted ? share : null);
    }
}
