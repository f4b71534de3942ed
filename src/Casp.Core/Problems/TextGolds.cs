using System.Text.RegularExpressions;

namespace Casp.Problems;

/// <summary>Tells golds that are text from those that are mathematics, however much alike they look.</summary>
internal static partial class TextGolds
{
    private const int LongestProduct = 4;

    /// <summary>Whether a gold is words, a name, a date or a code.</summary>
    public static bool IsText(string gold, string question)
    {
        if (IsCode(gold, question))
        {
            return true;
        }

        if (Notation().IsMatch(gold) || Quantity().IsMatch(gold))
        {
            return false;
        }

        // U D L R is a path, and m g h a product.
        string joined = SpacedLetters().IsMatch(gold) ? gold.Replace(" ", "") : gold;
        return Letters().Matches(joined).Any(run => IsWord(run.Value, question));
    }

    /// <summary>Whether a gold is mathematics even among golds that are text.</summary>
    public static bool IsPlainlyMath(string gold) => PlainMath().IsMatch(gold);

    /// <summary>Whether a gold has digits that are no quantity: a date, a time, a range, a score or an id.</summary>
    public static bool IsCode(string gold, string question)
    {
        if (Dotted().IsMatch(gold))
        {
            return AsksForVersion().IsMatch(question);
        }

        // AIME pads its answers with zeros, which mean nothing there.
        if (gold.All(char.IsAsciiDigit))
        {
            return gold is ['0', _, ..] && AboutCodes().IsMatch(question);
        }

        if (Clock().IsMatch(gold))
        {
            return gold.Any(char.IsLetter) || (AboutTime().IsMatch(question) && !AboutRatios().IsMatch(question));
        }

        if (Identifier().IsMatch(gold))
        {
            return !Exponent().IsMatch(gold) && !Letters().Matches(gold).Any(run => MathWord().IsMatch(run.Value));
        }

        return Numbered().IsMatch(gold) || Dates.Canonical(gold) is not null;
    }

    /// <summary>Whether a question is about the characters of a text, so that each of them counts.</summary>
    public static bool IsAboutSpelling(string question) => AboutSpelling().IsMatch(question);

    private static bool IsWord(string run, string question) =>
        !MathWord().IsMatch(run) && (OtherScript().IsMatch(run) || (run.Length > 1 && !IsProduct(run, question)));

    /// <summary>Letters side by side are variables if they are few, none repeats, and the question has them.</summary>
    private static bool IsProduct(string run, string question)
    {
        if (run.Length > LongestProduct || run.Distinct().Count() < run.Length || IsAboutSpelling(question))
        {
            return false;
        }

        if (question.Length == 0)
        {
            return run.SequenceEqual(run.Order()) && !Syllable().IsMatch(run);
        }

        // A constant such as the g of mgh may go unnamed.
        HashSet<char> variables = [.. Variables().Matches(question).SelectMany(match => match.Value)];
        return run.Count(variables.Contains) * 2 > run.Length;
    }

    // Signs that ordinary text lacks, an operator beside a digit or a lone letter, or a subscript.
    [GeneratedRegex(
        @"[\\^={}<>√π∞≤≥]|\A\$|(?:[0-9)]|\b[a-z]) ?[+*/] ?[\w(]|[\w)] ?[+*/] ?(?:[0-9(]|[a-z]\b)|\b[A-Za-z]_"
        + @"|\A[a-z]{1,2} ?- ?(?:[a-z]{1,2}|[0-9]+)\z")]
    private static partial Regex Notation();

    // A number with its unit, which a title such as "12 Angry Men" is not.
    [GeneratedRegex(@"\A[-−(\[€£¥]*\.?[0-9](?![0-9]* \p{Lu}\p{Ll}+ \p{Lu})")]
    private static partial Regex Quantity();

    [GeneratedRegex(
        @"[\\^=√π∞≤≥]|[\w)] ?[+*/] ?[\w(]"
        + @"|\A[-−$€£¥]*(?:0|[1-9][0-9,]*)?(?:\.[0-9]+|(?<=[0-9])) ?(?:[%°]|\z| \(?\p{Ll})")]
    private static partial Regex PlainMath();

    [GeneratedRegex(@"\A[A-Za-z](?: [A-Za-z]){2,}\z")]
    private static partial Regex SpacedLetters();

    [GeneratedRegex(@"\b(?:bits?|bitstring|zip|postal|postcode|pin|code|id)\b", RegexOptions.IgnoreCase)]
    private static partial Regex AboutCodes();

    [GeneratedRegex(@"\b(?:ratio|odds)", RegexOptions.IgnoreCase)]
    private static partial Regex AboutRatios();

    [GeneratedRegex(@"\A[0-9]+[eE]-?[0-9]+\z")]
    private static partial Regex Exponent();

    [GeneratedRegex(@"\p{L}+")]
    private static partial Regex Letters();

    [GeneratedRegex(
        @"\A(?:(?:arc)?(?:sin|cos|tan|cot|sec|csc)h?|log|ln|exp|sqrt|pi|inf|infinity|or|and|mod|np)\z")]
    private static partial Regex MathWord();

    [GeneratedRegex(@"[^\p{IsBasicLatin}\p{IsGreek}ħℝ]|\p{IsGreek}{4}")]
    private static partial Regex OtherScript();

    [GeneratedRegex("[eiou]|[A-Z][a-z]")]
    private static partial Regex Syllable();

    // 1702-1714, +1 555-1234, 3/5/31, 1.2.3, 44 BC and 1990s.
    [GeneratedRegex(
        @"\A(?:(?:\+[0-9]+ )?[0-9]+(?: ?[-–—] ?[0-9]+)+|[0-9]+(?:/[0-9]+){2,}|[0-9]+(?:\.[0-9]+){2,}"
        + @"|[0-9]+ (?:BCE?|AD|CE|B\.C\.?|A\.D\.?)|(?:1[0-9]|20)[0-9]0s)\z")]
    private static partial Regex Numbered();

    // Version 1.10 is not version 1.1.
    [GeneratedRegex(@"\A[0-9]+\.[0-9]+\z")]
    private static partial Regex Dotted();

    [GeneratedRegex(
        @"\b(?:which|what)(?: \w+){0,3} (?:version|release|clause|subsection)\b|\b(?:which|what) section\b",
        RegexOptions.IgnoreCase)]
    private static partial Regex AsksForVersion();

    // A formula never has a digit straight after a letter, as a3, H2O and B2B do. ABC-123 is an id as well.
    [GeneratedRegex(@"\A(?:(?=.*[A-Za-z][0-9])[A-Za-z0-9]+(?:-[A-Za-z0-9]+)*|[A-Z]{2,}(?:-[A-Z]+)*-[0-9]+)\z")]
    private static partial Regex Identifier();

    [GeneratedRegex(
        @"\A(?:[0-9]{1,2}(?::[0-5][0-9]){1,2}(?: ?[ap]\.?m\.?)?|[0-9]{1,2} ?(?:a\.?m|p\.m)\.?)\z",
        RegexOptions.IgnoreCase)]
    private static partial Regex Clock();

    [GeneratedRegex(@"\b(?:time|when|[ap]\.?m|hh:mm)\b|clock|[0-9]:[0-5][0-9]\b", RegexOptions.IgnoreCase)]
    private static partial Regex AboutTime();

    [GeneratedRegex(
        @"\b(?:letters|(?:first|last) letter|characters|(?:the|this|following) (?:sub)?string|concatenat\w*|anagram"
        + @"|unscramble|spell\w*|backwards|reverse|initials|acronym|alphabetical\w*|(?:en|de)(?:crypt|code)\w*)\b",
        RegexOptions.IgnoreCase)]
    private static partial Regex AboutSpelling();

    // A letter by itself that is no English word, or a few letters beside a sign of mathematics.
    [GeneratedRegex(
        @"(?<![\p{L}'’\\])(?:[b-zB-HJ-Z](?!\p{L})|[A-Za-z]{1,3}(?= ?[+*=^<>]|[$_])"
        + @"|(?<=[+*=^] ?|[0-9$])[A-Za-z]{1,3}(?!\p{L}))")]
    private static partial Regex Variables();
}
