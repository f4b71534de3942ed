using System.Globalization;
using System.Text;
using Casp.Templates.Values;

namespace Casp.Templates.Syntax;

/// <summary>Python's spelling of strings and numbers.</summary>
internal static class Literals
{
    public static object ReadNumber(string text) => (object?)Numbers.ParseInteger(text, radix: 0)
        ?? Numbers.ParseFloat(text)
        ?? throw new TemplateException($"'{text}' is not a number.");

    /// <summary>The string whose opening quote is at <paramref name="start"/>, and the position after it.</summary>
    public static (string Value, int End) ReadString(string source, int start)
    {
        var value = new StringBuilder();
        int at = start + 1;
        while (at < source.Length)
        {
            char next = source[at++];
            if (next == source[start])
            {
                return (value.ToString(), at);
            }

            if (next == '\\' && at < source.Length)
            {
                value.Append(ReadEscape(source, ref at));
            }
            else
            {
                value.Append(next);
            }
        }

        throw new TemplateException("the string has no closing quote.");
    }

    private static string ReadEscape(string source, ref int at)
    {
        char letter = source[at++];
        return letter switch
        {
            '\n' => "",
            '\\' or '\'' or '"' => letter.ToString(),
            'a' or 'b' or 'f' or 'n' or 'r' or 't' or 'v' => "\a\b\f\n\r\t\v"["abfnrtv".IndexOf(letter)].ToString(),
            >= '0' and <= '7' => ReadOctal(source, ref at),
            'x' => ReadHex(source, ref at, 2),
            'u' => ReadHex(source, ref at, 4),
            'U' => ReadHex(source, ref at, 8),
            'N' => throw new TemplateException(@"the escape \N{name} is not supported; write the character itself."),
            _ => "\\" + letter,
        };
    }

    private static string ReadOctal(string source, ref int at)
    {
        int code = source[at - 1] - '0';
        for (int digits = 1; digits < 3 && at < source.Length && source[at] is >= '0' and <= '7'; digits++)
        {
            code = (code * 8) + source[at++] - '0';
        }

        return CodePoints.ToText(code);
    }

    private static string ReadHex(string source, ref int at, int digits)
    {
        if (at + digits > source.Length
            || !uint.TryParse(source.AsSpan(at, digits), NumberStyles.AllowHexSpecifier, null, out uint code))
        {
            throw new TemplateException($"the escape \\{source[at - 1]} needs {digits} hexadecimal digits.");
        }

        at += digits;
        return CodePoints.ToText(code);
    }
}
