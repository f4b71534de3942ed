using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>Finds the expected answer in a cell, which may hold just that or a whole worked solution.</summary>
internal static partial class GoldAnswer
{
    /// <summary>A cell as the text of an answer. A flat list of answers is joined by commas.</summary>
    public static string Text(JsonElement value) => List(value) is { } list
        ? string.Join(", ", list.EnumerateArray().Select(Single).Where(item => item.Length > 0))
        : Single(value);

    /// <summary>The list that <see cref="Text"/> joins, if it joins one.</summary>
    public static JsonElement? List(JsonElement value) =>
        JsonText.Unwrap(value) is { ValueKind: JsonValueKind.Array } list && !list.EnumerateArray().Any(IsNested)

        // "[1, 2]" is an interval, so only a list of strings is taken out of a string.
        && (value.ValueKind == JsonValueKind.Array || IsListOfText(list))
            ? list
            : null;

    /// <summary>Whether a gold is data: an object, or lists within a list that are not a matrix of numbers.</summary>
    public static bool IsJson(string gold) => JsonText.Structure(gold) switch
    {
        { ValueKind: JsonValueKind.Object } members => members.GetPropertyCount() > 0,
        { } list => list.EnumerateArray().Any(IsNested) && gold.AsSpan().ContainsAny("\"'{"),
        _ => false,
    };

    /// <summary>The answer that a worked solution marks as final; null if it marks none.</summary>
    public static string? Stated(string solution)
    {
        ReadOnlySpan<char> trimmed = solution.AsSpan().TrimEnd();
        string lastLine = trimmed[(trimmed.LastIndexOf('\n') + 1)..].ToString();
        if (lastLine.LastIndexOf("####", StringComparison.Ordinal) is >= 0 and var marker)
        {
            string after = lastLine[(marker + 4)..].Trim();
            return BoxedAnswer.Last(after) ?? after;
        }

        return BoxedAnswer.Last(solution) ?? Tagged(solution)
            ?? (Announced().Match(lastLine) is { Success: true } match
                ? lastLine[(match.Index + match.Length)..].Trim().TrimEnd('.')
                : null);
    }

    /// <summary>Whether a text is working rather than only an answer.</summary>
    public static bool IsWorking(string text) =>
        text.Contains("####", StringComparison.Ordinal) || Prose().IsMatch(text);

    /// <summary>Whether a text is several sentences, which no response would repeat word for word.</summary>
    public static bool IsEssay(string text) => text.Length > 200 && SentenceEnd().Count(text) > 1;

    /// <summary>Whether a gold goes on after its first sentence, or gives a reason.</summary>
    public static bool IsExplained(string text) =>
        Because().IsMatch(text) || (text is [.., '.' or '!'] && SentenceEnd().IsMatch(text));

    /// <summary>The few words before a reason, as in "Yes. Cats are small."; null if no reason follows.</summary>
    public static string? BeforeReason(string gold) =>
        Reasoned().Match(gold) is { Success: true } match ? match.Groups["lead"].Value : null;

    /// <summary>Whether a text is yes, no, true or false.</summary>
    public static bool IsTruth(string text) => text.ToLowerInvariant() is "yes" or "no" or "true" or "false";

    /// <summary>A gold of yes or no without the reason that follows it; any other gold as it is.</summary>
    public static string WithoutReason(string gold) => BeforeReason(gold) is { } lead && IsTruth(lead) ? lead : gold;

    /// <summary>Whether a text that is filed as a solution is no more than an answer.</summary>
    public static bool IsBare(string text) => !text.AsSpan().Trim().Contains('\n') && !IsWorking(text);

    private static bool IsNested(JsonElement item) => item.ValueKind is JsonValueKind.Array or JsonValueKind.Object;

    private static bool IsListOfText(JsonElement list) =>
        list.GetArrayLength() > 0 && list.EnumerateArray().All(item => item.ValueKind == JsonValueKind.String);

    private static string Single(JsonElement value) => CellText.Of(value).Trim() switch
    {
        JsonText.Infinity when value.ValueKind == JsonValueKind.Number => @"\infty",
        $"-{JsonText.Infinity}" when value.ValueKind == JsonValueKind.Number => @"-\infty",
        var text => text,
    };

    private static string? Tagged(string text)
    {
        int open = text.LastIndexOf("<answer>", StringComparison.Ordinal);
        int close = text.LastIndexOf("</answer>", StringComparison.Ordinal);
        return open >= 0 && close > open ? text[(open + "<answer>".Length)..close].Trim() : null;
    }

    [GeneratedRegex(@"\banswer(?: is\b:?|:)", RegexOptions.IgnoreCase | RegexOptions.RightToLeft)]
    private static partial Regex Announced();

    [GeneratedRegex(@"[\w$)]\.\s+\p{Lu}\p{Ll}*,? \p{Ll}|\p{L}。")]
    private static partial Regex SentenceEnd();

    [GeneratedRegex(@"\S,? because \S+ \S")]
    private static partial Regex Because();

    // A reason is a sentence, which the rest of a name or a title is not.
    [GeneratedRegex(
        @"\A(?:(?<lead>(?i:yes|no|true|false))(?:[.,!:;]\s+|\s*\n\s*| [-–—] | (?=because ))\S+ \S+(?: \S|[.!]\z)"
        + @"|(?!(?:\p{Lu}|St|Mt|Dr|Mrs?|Ms|Prof)\.)(?<lead>\p{L}[\w-]*(?: [\w-]+){0,2}?)"
        + @"(?:,? because \S|(?:[.!:;]\s+|\s*\n\s*| [-–—] )\S+ \S+ .*[.!]\z))",
        RegexOptions.Singleline)]
    private static partial Regex Reasoned();

    // Three words in a row; a LaTeX command is not a word.
    [GeneratedRegex(@"(?<![\\\p{L}])\p{L}{2,20},? \p{L}{1,20},? \p{L}{2}")]
    private static partial Regex Prose();
}
