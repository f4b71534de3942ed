using System.Text.RegularExpressions;
using Casp.Problems.Layouts;

namespace Casp.Verifiers.Words;

/// <summary>Finds which of a set of labels a text names.</summary>
internal sealed partial class LabelMentions
{
    /// <summary>Stands in for a label that was found, so that "not spam" is neither "spam" nor a denial.</summary>
    private const char Found = '\u0001';

    private static readonly string[] Truths = ["yes", "no", "true", "false"];

    /// <summary>Each label's spelling in lower case and with spaces, longest first, and its name.</summary>
    private readonly (string Spelling, string Name)[] _labels;

    /// <summary>Of labels that are spelled alike, the first gives the name.</summary>
    public LabelMentions(IReadOnlyList<string> labels)
    {
        List<(string Spelling, string Name)> all = [.. labels.Select(label => (Spell(ShortText.Bare(label)), label))];
        if (labels.Any(GoldAnswer.IsTruth))
        {
            // "True" answers a question whose gold is "yes".
            all.AddRange(Truths.Select(truth => (truth, SameTruth(labels, truth))));
        }

        _labels =
        [
            .. all.Where(label => label.Spelling.Length > 0).DistinctBy(label => label.Spelling)
                .OrderByDescending(label => label.Spelling.Length),
        ];
    }

    /// <summary>The label that the whole text is; null if it is none.</summary>
    public string? Exactly(string text)
    {
        string spelling = Spell(ShortText.Bare(text));
        return Array.Find(_labels, label => label.Spelling == spelling).Name;
    }

    /// <summary>The labels in a sentence, and whether it denies or doubts any of them.</summary>
    public (List<string> Names, bool IsDoubted) In(string sentence)
    {
        List<string> names = [];
        string text = Spell(sentence);
        foreach ((string spelling, string name) in _labels)
        {
            for (int at = Find(text, spelling, 0); at >= 0; at = Find(text, spelling, at + 1))
            {
                names.Add(name);
                text = $"{text[..at]}{Found}{text[(at + spelling.Length)..]}";
            }
        }

        bool isDoubted = Alternative().IsMatch(text)
            || ClauseEnd().Split(text).Any(clause => clause.Contains(Found) && Doubt().IsMatch(clause));
        return (names, isDoubted);
    }

    private static string SameTruth(IReadOnlyList<string> labels, string truth)
    {
        static bool Affirms(string word) => word.ToLowerInvariant() is "yes" or "true";
        return labels.FirstOrDefault(label => GoldAnswer.IsTruth(label) && Affirms(label) == Affirms(truth)) ?? truth;
    }

    private static string Spell(string text) =>
        WordBreak().Replace(text.Replace(@"\_", "_").Replace(Found, ' ').ToLowerInvariant(), " ").Trim();

    private static int Find(string text, string spelling, int from)
    {
        // "No" and "a" are everyday words, so they count only where they stand alone.
        bool isCommon = spelling is [>= 'a' and <= 'z'] || GoldAnswer.IsTruth(spelling);
        for (int at = text.IndexOf(spelling, from, StringComparison.Ordinal);
            at >= 0;
            at = text.IndexOf(spelling, at + 1, StringComparison.Ordinal))
        {
            int end = at + spelling.Length;
            if (!InsideWord().IsMatch(text, at) && !InsideWord().IsMatch(text, end)
                && (!isCommon || StandsAlone().IsMatch(text, end)))
            {
                return at;
            }
        }

        return -1;
    }

    [GeneratedRegex(@"(?:\s|(?<=\w)[-_](?=\w))+")]
    private static partial Regex WordBreak();

    // Chinese and Japanese put no spaces between words. A sign or a decimal point belongs to its number.
    [GeneratedRegex(
        @"\G(?:(?<=[\w-[\u3040-\u9fff]])[\w-[\u3040-\u9fff]]|(?<=\w)[+#]|(?<=[0-9])[.,][0-9]|(?<=[0-9][.,]|-)[0-9])")]
    private static partial Regex InsideWord();

    [GeneratedRegex(@"\G(?:\s*(?:[^\w\s'’]|\z)|['’](?!\w)| (?:or|and|because|it|they|he|she|there)\b)")]
    private static partial Regex StandsAlone();

    [GeneratedRegex(@"[,;:()，]| - | (?:because|since|as it|as the|but) ")]
    private static partial Regex ClauseEnd();

    [GeneratedRegex(
        @"\b(?:not|no|non|never|neither|nor|nothing|cannot|hardly|unlike|without|rather than|instead of|far from|except"
        + @"|wrong|incorrect|unlikely|or|either|maybe|perhaps|possibly|might|could|if|whether|unless|unsure|doubt)\b"
        + @"|n['’]t\b|\?|[不非或]|\b(?:nicht|kein|oder|pas|ou|não)\b")]
    private static partial Regex Doubt();

    [GeneratedRegex(@"\u0001\W*(?:or|maybe|perhaps|possibly|if|unless)\b|\u0001 ?/|/ ?\u0001|\banything but \u0001")]
    private static partial Regex Alternative();
}
