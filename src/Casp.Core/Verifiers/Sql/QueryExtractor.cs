using System.Text.RegularExpressions;
using Casp.Verifiers.Logic;

namespace Casp.Verifiers.Sql;

/// <summary>Finds the query in a response.</summary>
internal static partial class QueryExtractor
{
    /// <summary>Statements that write are found too, so that they are refused rather than passed over.</summary>
    private const string Opening = @"(?i:select\b|with\s+(?:recursive\s+)?\S+\s*(?:\([^()]*\)\s*)?as\s*[(mn]"
        + @"|(?:insert|replace)\s+(?:or\s+\w+\s+)?into\b|delete\s+from\b|update\s+\S+\s+set\b|pragma\b|attach\b"
        + @"|vacuum\b|(?:create|drop|alter)\s+(?:temp\w*\s+)?(?:table|view|index|trigger)\b)";

    /// <summary>The words with which a query may go on after a blank line.</summary>
    private const string Continuation = "(?i:select|from|where|and|or|not|on|join|inner|left|right|full|cross|natural"
        + @"|using|group|having|order|limit|offset|union|intersect|except|window|between|like|is|in)\b";

    /// <summary>The SQL that a response, without its thought, offers as its answer. Null if there is none.</summary>
    public static string? Extract(string response)
    {
        string text = ResponseText.Tagged(response) ?? response;

        // An answer often ends with a table of what the query would return, so the last block may not be the query.
        return LastStatement(Fenced().Matches(text)) ?? Bare(text) ?? LastStatement(Inline().Matches(text));
    }

    /// <summary>Whether a text starts as a statement does, after any comments.</summary>
    public static bool IsStatement(string text) => StartsStatement().IsMatch(SqlText.Masked(text));

    private static string? LastStatement(MatchCollection blocks) =>
        blocks.Select(block => block.Groups["code"].Value.Trim()).LastOrDefault(IsStatement);

    /// <summary>From the first statement that starts a line or follows a colon or a tag, to where SQL ends.</summary>
    private static string? Bare(string text)
    {
        // "Select the rows that..." is more likely a sentence than a query, if there is another.
        MatchCollection starts = StatementInText().Matches(text);
        Match? first = starts.FirstOrDefault(start => !Capitalised().IsMatch(start.Value)) ?? starts.FirstOrDefault();
        if (first is null)
        {
            return null;
        }

        // The prompt may have opened a fence, which the response only closes.
        string code = text[first.Index..].Split("```", 2)[0];
        Match end = End().Match(SqlText.Masked(code));
        return (end.Success ? code[..end.Index] : code).Trim();
    }

    [GeneratedRegex(
        @"(?>`{3,})(?:[ \t]*(?:\w*sql\w*\b|(?!select\b|with\b)\w+[ \t\r]*\n))?(?<code>.*?)(?:`{3,}|\z)",
        RegexOptions.Singleline | RegexOptions.IgnoreCase)]
    private static partial Regex Fenced();

    [GeneratedRegex("`(?<code>[^`]+)`")]
    private static partial Regex Inline();

    [GeneratedRegex(@"\A\s*" + Opening)]
    private static partial Regex StartsStatement();

    [GeneratedRegex(@"(?<=(?:^|:|<\w{1,20}>)[ \t]{0,40})(?<!--.{0,200})" + Opening, RegexOptions.Multiline)]
    private static partial Regex StatementInText();

    [GeneratedRegex(@"\A[A-Z][a-z]")]
    private static partial Regex Capitalised();

    // A closing tag, a semicolon that no statement follows, or a sentence after a blank line.
    [GeneratedRegex(
        @"</\w+>|(?<=;)(?!(?>[\s;]*)" + Opening + @")|\n[ \t\r]*\n[*# ]{0,8}(?=[A-Z][a-z]+(?:[:,]| [A-Za-z]))(?!"
            + Continuation + ")")]
    private static partial Regex End();
}
