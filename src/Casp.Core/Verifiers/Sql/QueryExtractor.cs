using System.Text.RegularExpressions;

namespace Casp.Verifiers.Sql;

/// <summary>Finds the query in a response.</summary>
internal static partial class QueryExtractor
{
    /// <summary>Statements that write are found too, so that they are refused rather than passed over.</summary>
    private const string Opening = @"(?:select\b|with\s+(?:recursive\s+)?\S+\s*(?:\([^()]*\)\s*)?as\s*[(mn]"
        + @"|(?:insert|replace)\s+(?:or\s+\w+\s+)?into\b|delete\s+from\b|update\s+\S+\s+set\b|pragma\b|attach\b"
        + @"|vacuum\b|(?:create|drop|alter)\s+(?:temp\w*\s+)?(?:table|view|index|trigger)\b)";

    /// <summary>The SQL that a response, without its thought, offers as its answer. Null if there is none.</summary>
    public static string? Extract(string response)
    {
        string text = response.ReplaceLineEndings("\n");
        text = Tagged().Match(text) is { Success: true } tagged ? tagged.Groups["text"].Value : text;

        // An answer often ends with a table of what the query would return, so the last block may not be the query.
        if (Fenced().Matches(text).Select(block => block.Groups["text"].Value).LastOrDefault(IsStatement) is { } code)
        {
            return code.Trim();
        }

        return Bare(text)
            ?? Inline().Matches(text).Select(span => span.Groups["text"].Value.Trim()).LastOrDefault(IsStatement);
    }

    private static bool IsStatement(string code) => StartsStatement().IsMatch(SqlText.Masked(code));

    /// <summary>From the first statement that starts a line or follows a colon, to any prose after it.</summary>
    private static string? Bare(string text)
    {
        // "Select the rows that..." is more likely a sentence than a query, if there is another.
        Match[] starts = [.. StatementInText().Matches(text).Cast<Match>()];
        Match? first = Array.Find(starts, start => !Capitalised().IsMatch(start.Value)) ?? starts.FirstOrDefault();
        if (first is null)
        {
            return null;
        }

        string code = text[first.Index..];
        Match end = End().Match(SqlText.Masked(code.Replace("```", "\0\0\0", StringComparison.Ordinal)));
        return (end.Success ? code[..end.Index] : code).Trim();
    }

    [GeneratedRegex(
        "<(?:answer|sql)>(?<text>.*?)</(?:answer|sql)>", RegexOptions.Singleline | RegexOptions.RightToLeft)]
    private static partial Regex Tagged();

    [GeneratedRegex(
        @"(?>`{3,})(?:[ \t]*(?:\w*sql\w*\b|(?!select\b|with\b)\w+[ \t]*\n))?(?<text>.*?)(?:`{3,}|\z)",
        RegexOptions.Singleline | RegexOptions.IgnoreCase)]
    private static partial Regex Fenced();

    [GeneratedRegex("`(?<text>[^`]+)`")]
    private static partial Regex Inline();

    [GeneratedRegex(@"\A\s*" + Opening, RegexOptions.IgnoreCase)]
    private static partial Regex StartsStatement();

    [GeneratedRegex(
        @"(?<=(?:^|:|<answer>|<sql>)[ \t]{0,40})" + Opening, RegexOptions.IgnoreCase | RegexOptions.Multiline)]
    private static partial Regex StatementInText();

    [GeneratedRegex(@"\A[A-Z][a-z]")]
    private static partial Regex Capitalised();

    // Prose follows a semicolon or a blank line, and starts with a capitalised word that continues no statement.
    // A NUL stands for the fence that closes a block which the prompt opened.
    [GeneratedRegex(
        @"\0{3}|(?<=;|\n[ \t]{0,40}\n)[ \t*#]{0,40}\n?(?=[A-Z][a-z]+(?:[:,]| [A-Za-z]))"
            + @"(?!(?i:select|with|from|where|and|or|not|on|join|inner|left|right|full|cross|natural|using|group|having"
            + "|order|limit|offset|union|intersect|except|window|asc|desc|between|like|is|in|insert|replace|delete"
            + @"|update|pragma|attach|vacuum|create|drop|alter)\b)")]
    private static partial Regex End();
}
