using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Verifiers.Logic;
using Casp.Verifiers.Mathematics;

namespace Casp.Verifiers;

/// <summary>Finds where a response to a multiple-choice question states its choice.</summary>
internal static partial class ChoiceStatements
{
    private const int Reach = 4000;

    /// <summary>What the response offers together, with the statement that it ends on last.</summary>
    public static string[] Find(string text, IReadOnlyList<string> options)
    {
        string? tagged = ResponseText.Tagged(text);
        if (tagged is not null && BoxedAnswer.All(tagged).Count == 0 && !Phrase().IsMatch(tagged))
        {
            return Marked(text) ?? [Clip(tagged)];
        }

        // The math verifier's reading knows of hedges and of corrections.
        text = tagged ?? text;
        return BoxedAnswer.All(text).Any(box => box.Content is not "") || Hashes().IsMatch(text)
            ? Marked(text) ?? []
            : Announced(text, options) ?? Unmarked(text);
    }

    /// <summary>What a response announces after its last box; null if it has no box, or announces nothing.</summary>
    public static string[]? AfterLastBox(string text, IReadOnlyList<string> options) =>
        BoxedAnswer.All(text) is [.., var box] ? Announced(text[box.End..], options) : null;

    private static string Clip(string text) => text.Length > Reach ? text[..Reach] : text;

    private static string[]? Marked(string text)
    {
        // Saying that the tags' content is the gold makes it be taken whole.
        var expected =
            new Expectation { Gold = ResponseText.Tagged(text) is { } all && !all.Contains(@"\boxed") ? all : null };
        if (FinalAnswer.Find(text, expected) is not { } final)
        {
            return null;
        }

        int end = text.LastIndexOf(final.Text, StringComparison.Ordinal) + final.Text.Length;
        Match after = end >= final.Text.Length ? OrAfter().Match(text, end) : Match.Empty;
        Match before = end >= final.Text.Length ? OrBefore().Match(text, end - final.Text.Length) : Match.Empty;
        string[] beside = [.. new[] { before, after }.Where(m => m.Success).Select(m => m.Groups["letter"].Value)];
        return [.. final.Others.Concat(beside).Append(final.Text).Select(Clip)];
    }

    /// <summary>What follows the last "the answer is", and an earlier one if "or" joins them.</summary>
    private static string[]? Announced(string text, IReadOnlyList<string> options)
    {
        List<string> found = [];
        for (Match phrase = Phrase().Match(text); phrase.Success && found.Count < 8; phrase = phrase.NextMatch())
        {
            int start = phrase.Index + phrase.Length;
            string[] lines = ResponseText.Lines(text.Substring(start, Math.Min(Reach, text.Length - start)));
            if (lines is not [var line, ..])
            {
                continue;
            }

            // An option may hold a full stop or "because" itself.
            string plain = ListedOptions.Plain(ResponseText.Unformatted(line));
            bool whole =
                options.Any(option => ListedOptions.Plain(ResponseText.Unformatted(option)) is { Length: > 8 } own
                && plain.EndsWith(own, StringComparison.Ordinal) && plain.Length <= own.Length + 5);
            Match stop = ClauseEnd().Match(line);
            found.Insert(0, whole ? line : JsonEnd().Replace(line[..stop.Index], ""));
            string after = line[stop.Index..] + "\n" + lines.ElementAtOrDefault(1);
            if (Afterthought().Match(after) is { Success: true } other && !whole)
            {
                found.Insert(0, other.Groups["letter"].Value);
            }

            if (!Alternative().IsMatch(text, phrase.Index) && !Repeated().IsMatch(text, phrase.Index))
            {
                break;
            }
        }

        return found.Count > 0 ? [.. found] : null;
    }

    /// <summary>A response that is only its choice, ends on it, or opens with it and then explains.</summary>
    private static string[] Unmarked(string text)
    {
        string[] lines = ResponseText.Lines(text);
        string[] labelled = [.. lines.Where(line => Labelled().IsMatch(line)).Take(26).Select(Clip)];
        if (lines.Length == 0)
        {
            return [];
        }

        string last = Clip(lines[^1]);
        if (Conclusion().IsMatch(last) && !Doubt().IsMatch(last))
        {
            return [.. Conclusion().Matches(last).Select(match => match.Groups["choice"].Value)];
        }

        // Lines that go through the options one by one name them all.
        return labelled.Length > 0 && (labelled[0] == lines[0] || labelled[^1] == last) ? labelled : [last];
    }

    [GeneratedRegex(
        @"(?<!\b(?:this|that|each|wrong|incorrect) )\b(?:answers?|(?:correct|right|best) (?:options?|choices?))\**"
        + @"(?:(?: to (?:the|this) (?:question|problem))? (?:is|are|would be|should be|must be)\b\**:?"
        + @"(?: (?:therefore|thus|clearly|indeed),?)?|""? ?[:：]|(?=\r?\n)(?<=(?:#|\*\*|final) ?answer\**))"
        + @"(?:\*\*(?=\s))?(?! (?:correct|right|consistent|based)\b)|答案[是为]?[:：]?|故选[:：]?|\bI (?:choose|pick|select)\b"
        + $@"|(?:{AnswerWords.Announcement})(?:\*\*(?=\s))?(?: (?:la|die|l'option|la opción)(?= \(?[A-Z]\b))?",
        RegexOptions.IgnoreCase | RegexOptions.RightToLeft)]
    private static partial Regex Phrase();

    [GeneratedRegex(@"(?<!#)#### *\(?[A-Z0-9][^\n]{0,20}\s*\z", RegexOptions.RightToLeft)]
    private static partial Regex Hashes();

    // The end of {"answer": "B"}.
    [GeneratedRegex(@"(?<="") *\}$")]
    private static partial Regex JsonEnd();

    // One line of "Answer: A" straight before another.
    [GeneratedRegex(@"[Aa]nswer\**:[* (]*[A-Z][*). ]*\r?\n\**\G", RegexOptions.RightToLeft)]
    private static partial Regex Repeated();

    [GeneratedRegex(
        @"(?<!^\W*[A-Z])[.!](?=\**(?:\s|$))|(?<=^\W*[A-Z])\.(?= [A-Z][a-z]* [a-z])|。|,? (?:because|since|as|which)\b"
            + @"|$")]
    private static partial Regex ClauseEnd();

    [GeneratedRegex(
        $@"^[\s.!*]*(?:(?i:or|and|maybe|perhaps|possibly|alternatively|it could (?:also )?be|{AnswerWords.Or})[ ,]+)"
        + @"{1,3}\W*"
        + @"(?<letter>[A-Z])(?![A-Za-z]| [a-z])|^[.*]*\n\W*(?<letter>[A-Z])(?:\)|\. |\W*$)")]
    private static partial Regex Afterthought();

    [GeneratedRegex(@"\b(?:or|alternatively|maybe|perhaps),?(?: maybe| perhaps)?(?: the)? \G",
        RegexOptions.IgnoreCase | RegexOptions.RightToLeft)]
    private static partial Regex Alternative();

    [GeneratedRegex(
        @"\G[}$\\)\]*\s]{0,8},? ?(?:or|and|/|" + AnswerWords.Or + ")"
        + @"(?: maybe| perhaps)?[\s*$(]{0,4}(?<letter>[A-Z])(?![A-Za-z]| [a-z]{2})")]
    private static partial Regex OrAfter();

    [GeneratedRegex(
        @"(?<![A-Za-z])(?<letter>[A-Z])[)*$]{0,3},? (?:or|and)(?: maybe| perhaps)?(?:[\s$*({]|\\[a-z(]*){0,8}\G",
        RegexOptions.RightToLeft)]
    private static partial Regex OrBefore();

    [GeneratedRegex(@"^[-*# ]*(?:(?i:option) )?(?:\([A-Z]\)|[A-Z](?:[).:](?![A-Za-z]\.)|\**$))")]
    private static partial Regex Labelled();

    [GeneratedRegex(
        @"(?<choice>\([A-Z]\)|\b[A-Z]\b)\** is (?:the )?(?:correct|right|best|answer)\b"
        + @"|(?:\b(?i:option|choice) \**(?<choice>\(?[A-Z]\)?)|\*\*(?<choice>[^*]+)(?=\*\*)"
        + @"|(?<=(?i:it's|it is|so,|thus,|therefore,) )(?<choice>\(?[A-Z]\)?)"
        + @"|(?<= is:? )(?<choice>\([A-Z]\)[^.]*))\**\.$")]
    private static partial Regex Conclusion();

    [GeneratedRegex(
        @"\b(?:not|if|whether|either|or|and|maybe|perhaps|wrong|incorrect|eliminate|rules? out|check|consider)\b|n't",
        RegexOptions.IgnoreCase)]
    private static partial Regex Doubt();
}
