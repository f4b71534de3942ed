using System.Text.RegularExpressions;
using Casp.Problems;

namespace Casp.Verifiers.Words;

/// <summary>Gives a short answer the one spelling that all equal answers to a question share.</summary>
internal sealed partial class ShortText(string question)
{
    private readonly bool _keepsCase = AboutCase().IsMatch(question);
    private readonly bool _keepsSigns = TextGolds.IsAboutSpelling(question) || AboutSigns().IsMatch(question);

    /// <summary>An answer without the quotes, emphasis, fonts and closing full stop around it.</summary>
    public static string Bare(string text)
    {
        const int MaxLayers = 8;
        text = Spaces().Replace(Font().Replace(text, "$1"), " ").Replace(@"\_", "_").Replace(@"\&", "&").Trim();
        for (int layer = 0; layer < MaxLayers && Wrapped().Match(text) is { Success: true } wrapped; layer++)
        {
            text = wrapped.Groups["inner"].Value.Trim();
        }

        return text;
    }

    public bool AreEqual(string gold, string answer) => Canonical(gold) == Canonical(answer);

    public string Canonical(string text)
    {
        string bare = string.Concat(Bare(text).Select(Plain));
        if (Dates.Canonical(bare, question) is { } date)
        {
            // A question that only asks to rewrite a date is not answered by the date as it stands.
            return AboutFormat().IsMatch(question) && Dates.In(question, question).Contains(date) ? bare : date;
        }

        bare = _keepsCase ? bare : bare.ToLowerInvariant();
        if (_keepsSigns)
        {
            return SpacedComma().Replace(bare, ", ");
        }

        return Dates.TimeOfDay(bare)
            ?? Spaces().Replace(WordBreak().Replace(Idle().Replace(bare, ""), " "), " ").Trim();
    }

    private static char Plain(char c) => c switch
    {
        '‐' or '‑' or '–' or '—' or '−' => '-',
        '‘' or '’' => '\'',
        '“' or '”' => '"',
        '、' => ',',
        >= '！' and <= '～' => (char)(c - '！' + '!'),
        _ => c,
    };

    [GeneratedRegex(@"\\(?:text(?:bf|it|tt|rm)?|math(?:bf|rm|tt))\s*\{([^{}]*)\}")]
    private static partial Regex Font();

    [GeneratedRegex(@"(?:\s|\\[ ,;])+")]
    private static partial Regex Spaces();

    [GeneratedRegex(
        @"\A(?:(?<mark>\*\*|\*|`|\$|""|')(?<inner>(?:(?!\k<mark>).|(?<=\w)'(?=\w))+)\k<mark>"
        + "|[“‘「](?<inner>[^“‘「]+)[”’」]"
        + @"|\\\((?<inner>.+)\\\)|(?<inner>.*[\p{L}\p{N}][^.!。]{0,3})[.!。])\z")]
    private static partial Regex Wrapped();

    // An article, the points of an abbreviation, a mark of thousands, and spaces around the dash of a range.
    [GeneratedRegex(
        @"\A(?:the|an?) (?=\p{L}{2})|(?<=\b\p{L})\.(?: (?=\p{L}\.)|(?=\p{L}\b))|(?<=\p{L})\.(?= )"
        + @"|(?<=[0-9]),(?=[0-9]{3}\b)|(?<=[0-9]) (?=- ?[0-9])|(?<=[0-9] ?-) (?=[0-9])",
        RegexOptions.IgnoreCase)]
    private static partial Regex Idle();

    [GeneratedRegex(@"(?<=\p{L})[-_](?=\p{L})|(?<![0-9]),|,(?![0-9])")]
    private static partial Regex WordBreak();

    [GeneratedRegex(" ?, ?")]
    private static partial Regex SpacedComma();

    [GeneratedRegex(
        @"\b(?:(?:upper|lower|title|camel|snake|kebab|pascal|swap)[ _-]?case|capitali[sz]\w*|all caps|capital letters"
        + "|case[ -]sensitive|base64)",
        RegexOptions.IgnoreCase)]
    private static partial Regex AboutCase();

    [GeneratedRegex(
        @"\b(?:punctuat|hyphen|underscore|slug|(?:snake|kebab)[ _-]?case|grammar|grammatical)",
        RegexOptions.IgnoreCase)]
    private static partial Regex AboutSigns();

    [GeneratedRegex(@"yy|\b(?:iso|format|reformat|convert|rewrite|normali[sz]e)", RegexOptions.IgnoreCase)]
    private static partial Regex AboutFormat();
}
