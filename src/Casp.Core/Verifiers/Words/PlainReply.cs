using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Verifiers.Logic;

namespace Casp.Verifiers.Words;

/// <summary>Finds the answer in words that mark none, such as "The capital of Peru is Lima."</summary>
internal static partial class PlainReply
{
    private const int MaxSentence = 400;
    private const int MaxBareWords = 5;

    private static readonly HashSet<string> Fillers = new(
        ["the", "a", "an", "of", "in", "it", "that", "this", "he", "she", "they", "so", "therefore", "thus", "s"],
        StringComparer.OrdinalIgnoreCase);

    /// <summary>What a reply concludes, or else what it opens with. Null if it does both, and they differ.</summary>
    public static string? Answer(string text, string question, ShortText spelling)
    {
        text = text.Trim();
        string opening = StatedAnswer.Opening(text);
        bool opensWithAnswer = opening.Length < text.Length && IsBare(opening) && !Preamble().IsMatch(opening);
        string? conclusion = ClosingLine(text) ?? Concluded(Sentences(text).LastOrDefault(""), question);
        if (!opensWithAnswer)
        {
            return conclusion ?? text;
        }

        // In "Lima. It is on the coast." the last sentence only says more about the answer.
        bool agrees = conclusion is null || spelling.AreEqual(opening, conclusion)
            || Pronoun().IsMatch(Sentences(text)[^1]);
        return agrees ? opening : null;
    }

    /// <summary>A few words on the last line, after working that is not a list of such lines.</summary>
    public static string? ClosingLine(string text) =>
        ResponseText.Lines(text) is [.., var before, var last] && IsBare(last) && !ListItem().IsMatch(last)
        && !Copula().IsMatch(last) && (before[^1] == ':' || (before[^1] == '.' && !IsBare(before)))
            ? last
            : null;

    public static string[] Sentences(string text) =>
        [.. SentenceEnd().Split(text).Select(sentence => sentence.Trim()).Where(sentence => sentence.Length > 0)];

    private static bool IsBare(string text) => text.AsSpan().Count(' ') < MaxBareWords && !text.Contains('\n');

    /// <summary>A sentence's bold words, the side of "is" that does not repeat the question, or its new date.</summary>
    private static string? Concluded(string sentence, string question)
    {
        if (sentence.Length > MaxSentence || Doubt().IsMatch(sentence))
        {
            return null;
        }

        if (Bold().Match(sentence) is { Success: true } stressed)
        {
            return stressed.Groups["words"].Value;
        }

        // The words of a passage before the question would include the answer.
        string asking = Array.FindLast(Sentences(question), part => part.EndsWith('?')) ?? question;
        HashSet<string> asked = new(Words(asking), StringComparer.OrdinalIgnoreCase);
        bool Repeats(string side) => Words(side).All(word => asked.Contains(word) || Fillers.Contains(word));

        foreach (Match verb in Copula().Matches(sentence))
        {
            (string left, string right) = (sentence[..verb.Index], sentence[(verb.Index + verb.Length)..]);
            if (Repeats(left) != Repeats(right))
            {
                return Repeats(left) ? Preposition().Replace(right, "") : left;
            }
        }

        return Dates.In(sentence, question).Except(Dates.In(question, question)).ToArray() is [var date] ? date : null;
    }

    private static IEnumerable<string> Words(string text) => Word().Matches(text).Select(word => word.Value);

    // Only at the end, since a sentence may stress its subject and then give the answer.
    [GeneratedRegex(@"(?<!\*\*.*)\*\*(?<words>[^*]+)\*\*[.!]?\z")]
    private static partial Regex Bold();

    [GeneratedRegex(@"\A(?:\p{Ll}+ )?(?:by|in) ")]
    private static partial Regex Preposition();

    [GeneratedRegex(@"[\p{L}\p{N}]+")]
    private static partial Regex Word();

    [GeneratedRegex(@"(?<=[.!?])(?<!\b(?:\p{Lu}|St|Mt|Dr|Mrs?|Ms)\.) +(?=[^\p{Ll}0-9])|(?<=。)|\n")]
    private static partial Regex SentenceEnd();

    [GeneratedRegex(@" (?:is|was|are|were|will be|would be):? |(?<=\b[Ii]t)['’]s ")]
    private static partial Regex Copula();

    [GeneratedRegex(@"\A(?:[-*•]|[0-9]+[.)]) ")]
    private static partial Regex ListItem();

    [GeneratedRegex(@"\A(?:sure|ok|okay|well|hmm|let|certainly|of course|great|good|I|we)\b", RegexOptions.IgnoreCase)]
    private static partial Regex Preamble();

    [GeneratedRegex(@"\A(?:It|He|She|They|This|That)\b")]
    private static partial Regex Pronoun();

    [GeneratedRegex(
        @"\b(?:not|never|or|either|maybe|perhaps|possibly|if|whether|before|between|wrong|incorrect)\b|n['’]t|\?",
        RegexOptions.IgnoreCase)]
    private static partial Regex Doubt();
}
