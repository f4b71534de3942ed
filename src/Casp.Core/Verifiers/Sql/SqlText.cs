using System.Text.RegularExpressions;

namespace Casp.Verifiers.Sql;

/// <summary>What can be told from the text of a statement, without parsing it.</summary>
internal static partial class SqlText
{
    /// <summary>The text at the same length, with spaces for its comments and underscores for what it quotes.</summary>
    public static string Masked(string sql) =>
        QuotedOrComment().Replace(sql, match => new string(match.Value[0] is '-' or '/' ? ' ' : '_', match.Length));

    /// <summary>Whether the text holds no statement.</summary>
    public static bool IsBlank(string sql) => Masked(sql).All(letter => letter == ';' || char.IsWhiteSpace(letter));

    /// <summary>Whether a query orders its result, rather than only a subquery, a window or an aggregate.</summary>
    public static bool IsOrdered(string query)
    {
        int depth = 0;
        foreach (Match match in BracketOrOrder().Matches(Masked(query)))
        {
            if (match.Value is "(" or ")")
            {
                depth += match.Value == "(" ? 1 : -1;
            }
            else if (depth == 0)
            {
                return true;
            }
        }

        return false;
    }

    // A doubled quote reads as two strings in a row, which masks the same. What is never closed runs to the end.
    [GeneratedRegex("""'[^']*'?|"[^"]*"?|`[^`]*`?|\[[^\]]*\]?|--[^\n]*|/\*.*?(?:\*/|\z)""", RegexOptions.Singleline)]
    private static partial Regex QuotedOrComment();

    [GeneratedRegex(@"[()]|(?<![a-z0-9])order\s+by(?![a-z0-9])", RegexOptions.IgnoreCase)]
    private static partial Regex BracketOrOrder();
}
