using System.Text.RegularExpressions;

namespace Casp.Problems;

/// <summary>Finds the labels that a prompt offers, as in "Label it as billing, bug or login".</summary>
internal static partial class ListedLabels
{
    private const int MaxPrompt = 20_000;

    /// <summary>The first list of short items that has the gold among them; empty if there is none.</summary>
    public static string[] In(IReadOnlyList<Message> messages, string gold)
    {
        foreach (Message turn in messages.Where(turn => turn.Role is "system" or "user"))
        {
            // Instructions stand before or after a long document, not within it.
            string text = turn.Content.Length <= MaxPrompt
                ? turn.Content
                : $"{turn.Content[..(MaxPrompt / 2)]}\n{turn.Content[^(MaxPrompt / 2)..]}";
            if (!text.Contains(gold, StringComparison.OrdinalIgnoreCase))
            {
                continue;
            }

            IEnumerable<string[]> lists = Bullets().Matches(text).Select(Items)
                .Concat(ClauseEnd().Split(text).Select(clause => InClause(clause, gold)));
            if (lists.FirstOrDefault(list => list.Length > 1 && list.Contains(gold, StringComparer.OrdinalIgnoreCase))
                is { } labels)
            {
                return labels;
            }
        }

        return [];
    }

    /// <summary>Whether a prompt asks in so many words for a label.</summary>
    public static bool AreAskedFor(IReadOnlyList<Message> messages) =>
        messages.Any(turn => Request().IsMatch(turn.Content));

    private static string[] Items(Match list) =>
        [.. list.Groups["item"].Captures.Select(item => Bare(item.Value))];

    private static string Bare(string item) => item.Trim([.. " \t\r\"'“”‘’`*"]);

    private static string[] InClause(string clause, string gold)
    {
        string[] parts = Separator().Split(clause);
        if (parts.Length < 2)
        {
            return [];
        }

        // The first item ends the words that lead up to the list, and the last may begin the words after it.
        parts[0] = LeadIn().Replace(parts[0], "");
        parts[^1] = LeadOut().Replace(parts[^1], "");
        string[] items = [.. parts.Select(Bare).Where(item => item.Length > 0)];
        if (items is [var first, _, ..] && items.Skip(1).All(item => !item.Contains(' '))
            && !first.Equals(gold, StringComparison.OrdinalIgnoreCase))
        {
            items[0] = Bare(first.Split(' ')[^1]);
        }

        // Two items make a list only if "or" joins them.
        bool isList = items.Length > 2 || Either().IsMatch(clause);
        return isList && items.All(item => item.AsSpan().Count(' ') < 4) ? items : [];
    }

    [GeneratedRegex(
        @"(?:^[ \t]*(?:[-*•]|[0-9]{1,2}[.)]) +(?<item>[^\n:(]{1,40}?)(?:(?::| \(| - )[^\n]*)?\r?(?:\n|\z)){2,}",
        RegexOptions.Multiline)]
    private static partial Regex Bullets();

    [GeneratedRegex(@"[\n:;?!()\[\]{}<>]|\.(?=\s|$)")]
    private static partial Regex ClauseEnd();

    [GeneratedRegex(@",? (?:or|and) |[,|/]")]
    private static partial Regex Separator();

    [GeneratedRegex(" or |[|/]")]
    private static partial Regex Either();

    [GeneratedRegex(
        @"\A.*\b(?:as|is|are|of|into|either|between|from|with|labels?|categories|classes|only|answer) (?:an? )?",
        RegexOptions.IgnoreCase)]
    private static partial Regex LeadIn();

    [GeneratedRegex(@"(?<=\S) (?:only|for|based|in|to|according|depending|without)\b.*")]
    private static partial Regex LeadOut();

    [GeneratedRegex(@"\b(?:classif|categor|label|sentiment|intent\b|one of\b)", RegexOptions.IgnoreCase)]
    private static partial Regex Request();
}
