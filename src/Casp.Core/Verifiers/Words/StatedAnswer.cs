using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Verifiers.Data;

namespace Casp.Verifiers.Words;

/// <summary>The words that a response marks as its answer: in JSON, tags or a box, or after "the answer is".</summary>
/// <param name="Text">The answer that it ends on, which a reason may follow. Empty if it is cut off.</param>
/// <param name="Others">What it marks together with that.</param>
/// <param name="IsDoubted">Whether the words around it deny it, or offer something else.</param>
internal sealed partial record StatedAnswer(string Text, IReadOnlyList<string> Others, bool IsDoubted)
{
    /// <summary>The names of the tags that may hold an answer.</summary>
    public const string Tags = "answer|final_answer|solution|result|output|label|category";

    /// <summary>A response is read from its end, and no further back than this.</summary>
    private const int Reach = 8000;

    private const int MaxGap = 200;

    private const string Verb = @"\**(?: (?:is|would be|should be|must be)\b\**:?|\s?[:：])";

    /// <summary>Null if the response marks nothing.</summary>
    /// <param name="text">The response after its thinking.</param>
    /// <param name="ofLabel">Whether "Label:", "Sentiment:" and the like announce an answer too.</param>
    public static StatedAnswer? Find(string text, bool ofLabel = false)
    {
        if (JsonAnswer.Find(text) is [.. var earlier, var value])
        {
            return new(value, earlier, IsDoubted: false);
        }

        text = text[Math.Max(0, text.Length - Reach)..];
        List<Mark> marks = Marks(text, ofLabel);
        if (marks.Count == 0)
        {
            return null;
        }

        // Tags and boxes outrank a later phrase, unless the response takes them back.
        int chosen = marks.FindLastIndex(mark => !mark.IsPhrase);
        if (chosen < 0 || Correction().IsMatch(text.AsSpan(marks[chosen].End)))
        {
            chosen = marks.Count - 1;
        }

        bool AreTogether(int left) => marks[left + 1].Start - marks[left].End <= MaxGap
            && Padding().IsMatch(text.AsSpan(marks[left].End..marks[left + 1].Start));
        int first = chosen;
        int last = chosen;
        while (first > 0 && AreTogether(first - 1))
        {
            first--;
        }

        while (last + 1 < marks.Count && AreTogether(last))
        {
            last++;
        }

        return new(
            marks[chosen].Text,
            [.. marks[first..(last + 1)].Select(mark => mark.Text).Where(other => other != marks[chosen].Text)],
            DoubtBefore().IsMatch(text.AsSpan(0, marks[first].Start)) || TakesBack(text[marks[last].End..]));
    }

    /// <summary>The words before a reason or a further sentence; the whole text if there is neither.</summary>
    public static string Opening(string text) =>
        Reason().Match(text) is { Success: true } reason && !TakesBack(text[reason.Index..])
            ? text[..reason.Index]
            : text;

    /// <summary>Whether the words after an answer offer another, or withdraw it.</summary>
    public static bool TakesBack(string after) => DoubtAfter().IsMatch(after) || Correction().IsMatch(after);

    private static List<Mark> Marks(string text, bool ofLabel)
    {
        List<Mark> marks = [.. BoxedAnswer.All(text).Where(box => box.Content is not "")
            .Select(box => new Mark(box.Start, box.End, box.Content ?? ""))];
        bool IsFree(int start, int end) => marks.All(mark => mark.End <= start || mark.Start >= end);

        foreach (Match tag in Tagged().Matches(text))
        {
            string content = tag.Groups["content"].Value.Trim();
            if (IsFree(tag.Index, tag.Index + tag.Length) && !Phrase().IsMatch(content))
            {
                marks.Add(new(tag.Index, tag.Index + tag.Length, content));
            }
        }

        IEnumerable<Match> phrases = Phrase().Matches(text).Concat(ofLabel ? LabelPhrase().Matches(text) : []);
        foreach (Match phrase in phrases.OrderByDescending(phrase => phrase.Index))
        {
            // A later phrase on the same line ends this one's words.
            int start = phrase.Index + phrase.Length;
            int limit = marks.Where(mark => mark.Start >= start).Select(mark => mark.Start).Append(text.Length).Min();
            Group words = Statement().Match(text, start, limit - start).Groups["words"];
            if (words.Value.Any(char.IsLetterOrDigit) && IsFree(phrase.Index, words.Index + words.Length))
            {
                marks.Add(new(phrase.Index, words.Index + words.Length, Unpaired(words.Value.Trim()), IsPhrase: true));
            }
        }

        marks.Sort((a, b) => a.Start.CompareTo(b.Start));
        return marks;
    }

    // In "**Answer: Paris**", the emphasis opens before the phrase.
    private static string Unpaired(string words) => words.AsSpan().Count("**") == 1 ? words.Replace("**", "") : words;

    [GeneratedRegex(
        $"<(?<name>{Tags})>(?<content>(?:(?!<(?:{Tags})>).)*?)</\\k<name>>",
        RegexOptions.IgnoreCase | RegexOptions.Singleline)]
    private static partial Regex Tagged();

    [GeneratedRegex(
        $@"(?<!\b(?:this|that|wrong|incorrect) )\banswer(?: to (?:the|this|your) question)?{Verb}"
        + @"(?! (?:correct|right|based)\b)|(?<=(?:#|\*\*|final) ?)answer\**(?=\r?\n)|####(?=[^\n]*\s*\z)|答案[是为]?[:：]?|"
        + AnswerWords.Announcement,
        RegexOptions.IgnoreCase)]
    private static partial Regex Phrase();

    [GeneratedRegex(
        @"\b(?:label|category|class|classification|sentiment|intent|topic|emotion|verdict|prediction|output)" + Verb,
        RegexOptions.IgnoreCase)]
    private static partial Regex LabelPhrase();

    // The rest of the line, and any lines of a word or two that continue it as a list.
    [GeneratedRegex(
        @"\G(?:\*\*(?=\s))?\s*(?<words>(?:(?!</)[^\n])*(?:\n(?:[-*] )?[^\s:<`]+(?: [^\s:<]+)?(?=\r?\n|\z))*)")]
    private static partial Regex Statement();

    [GeneratedRegex(@"\A(?:\W|\b(?:or|and|maybe|perhaps|possibly|the|final)\b)*\z", RegexOptions.IgnoreCase)]
    private static partial Regex Padding();

    [GeneratedRegex(
        @"(?:\b(?:or|not|maybe|perhaps|possibly|if|whether|doubt|(?:might|could) be)|n't)"
        + @"(?: (?:think|believe|sure|that|the|final|correct))*[ *$\\(]*\z",
        RegexOptions.IgnoreCase | RegexOptions.RightToLeft)]
    private static partial Regex DoubtBefore();

    [GeneratedRegex(
        @"\A[\s.,;!*$\\)(]*(?:/|(?:or|maybe|perhaps|possibly|alternatively|(?:but )?it (?:could|might|may)"
        + $@"|is (?:not|wrong|incorrect)|{AnswerWords.Or})\s)",
        RegexOptions.IgnoreCase)]
    private static partial Regex DoubtAfter();

    [GeneratedRegex(
        @"\b(?:wait|oops|sorry|correction|scratch that|I meant?|my mistake|on second thought|actually,"
        + @"|that(?:'s| is) (?:wrong|incorrect|not right))(?!\w)",
        RegexOptions.IgnoreCase)]
    private static partial Regex Correction();

    [GeneratedRegex(
        @"(?<!\b(?:\p{Lu}|St|Mt|Dr|Mrs?|Ms))[.!](?=\**\s+\p{Lu}[^\s.]*(?: [^\s.]+){2})"
        + @"|\n(?=\s*\p{Lu}[^\s.]*(?: [^\s.]+){3})|,? because |, (?:which|since|as) ")]
    private static partial Regex Reason();

    private readonly record struct Mark(int Start, int End, string Text, bool IsPhrase = false);
}
