using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Verifiers.Words;

namespace Casp.Verifiers.Mathematics;

/// <summary>
/// Compares what would parse as mathematics but is none. As a product, brtt equals ttrb, and as a difference,
/// 1702-1714 equals 1802-1814.
/// </summary>
internal static partial class TextComparison
{
    /// <summary>Whether a clean answer is the gold, or null if they have to be compared as mathematics.</summary>
    public static bool? Matches(Gold gold, string answer)
    {
        string question = gold.Expects.Question ?? "";
        (string expected, string given) = (Notation.Flatten(gold.Text), Notation.Flatten(answer));
        if (TextGolds.IsCode(expected, question))
        {
            // Like any unit, a.m. and p.m. may be left out.
            return new ShortText(question).AreEqual(expected, given) || HalfOfDay().Replace(expected, "") == given;
        }

        // A date is no calculation, whatever the gold.
        if (given.AsSpan().ContainsAny('-', '/') && Dates.Canonical(given) is not null)
        {
            return false;
        }

        if (gold.Tree?.HasVariables != true || !TextGolds.IsText(expected, question))
        {
            return null;
        }

        var spelling = new ShortText(question);
        string[] Items(string list) => [.. Separator().Split(list).Select(spelling.Canonical)];
        return gold.IsOrdered
            ? Items(expected).SequenceEqual(Items(given))
            : Items(expected).Order(StringComparer.Ordinal).SequenceEqual(Items(given).Order(StringComparer.Ordinal));
    }

    [GeneratedRegex(@"(?<=[0-9]) *[ap]\.?m\.?\z", RegexOptions.IgnoreCase)]
    private static partial Regex HalfOfDay();

    [GeneratedRegex(",? and |[,;]")]
    private static partial Regex Separator();
}
