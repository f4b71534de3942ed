using System.Text;
using System.Text.RegularExpressions;

namespace Casp.Verifiers.Code;

/// <summary>
/// Lists and dictionaries as Python prints them, which is how pandas saves them in a CSV file. Unlike
/// <see cref="Logic.LooseJson"/> it loses nothing: a tuple or NaN, turned into a list or null, would change a test.
/// </summary>
internal static partial class PythonRepr
{
    /// <summary>Rewrites strings and constants. What JSON cannot hold is left for its parser to refuse.</summary>
    public static string ToJson(string text) => Token().Replace(text, token => token.Value switch
    {
        "True" => "true",
        "False" => "false",
        "None" => "null",
        _ => Quote(token.ValueSpan[1..^1]),
    });

    private static string Quote(ReadOnlySpan<char> content)
    {
        var json = new StringBuilder("\"");
        for (int i = 0; i < content.Length; i++)
        {
            json.Append(content[i] switch
            {
                '"' => "\\\"",
                '\\' => content[++i] switch
                {
                    '\'' => "'",
                    'x' => @"\u00",
                    char escaped => $"\\{escaped}",
                },
                char plain => plain.ToString(),
            });
        }

        return json.Append('"').ToString();
    }

    [GeneratedRegex("""
        "(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|True|False|None
        """, RegexOptions.NonBacktracking)]
    private static partial Regex Token();
}
