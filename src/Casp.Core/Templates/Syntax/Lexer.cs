using System.Text.RegularExpressions;
using Casp.Templates.Values;

namespace Casp.Templates.Syntax;

/// <summary>Splits a template into tokens, with <c>trim_blocks</c> and <c>lstrip_blocks</c> applied.</summary>
internal sealed partial class Lexer(string source)
{
    private readonly List<Token> _tokens = [];
    private int _position;
    private int _line = 1;

    public static List<Token> Read(string text)
    {
        // Jinja normalises line ends and drops one at the very end.
        text = text.Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
        var lexer = new Lexer(text.EndsWith('\n') ? text[..^1] : text);
        try
        {
            return text.Length <= Limits.SourceLength
                ? lexer.ReadAll()
                : throw new TemplateException($"the source exceeds the limit of {Limits.SourceLength:N0} characters.");
        }
        catch (TemplateException error) when (error.Locate(lexer._line))
        {
            throw;
        }
    }

    private List<Token> ReadAll()
    {
        while (TagStart().Match(source, _position) is { Success: true } start)
        {
            ReadDataBefore(start);
            switch (start.Value[1])
            {
                case '#':
                    SkipComment();
                    break;
                case '{':
                    ReadTag("{{", "}}");
                    break;
                case '%' when RawStart().Match(source, _position) is { Success: true } raw:
                    MoveTo(_position + raw.Length);
                    ReadRaw();
                    break;
                default:
                    ReadTag("{%", "%}");
                    break;
            }
        }

        AddData(source[_position..]);
        MoveTo(source.Length);
        _tokens.Add(new Token(TokenKind.End, "", _line));
        return _tokens;
    }

    /// <summary>Adds the text before a tag, less the white space that the tag removes, and passes the match.</summary>
    private void ReadDataBefore(Match tag)
    {
        string text = source[_position..tag.Index];
        string trimmed = text.TrimEnd(CodePoints.Spaces);
        string sign = tag.Groups["sign"].Value;
        if (sign == "-")
        {
            text = trimmed;
        }
        else if (sign != "+" && tag.Value[1] != '{')
        {
            int lineStart = text.LastIndexOf('\n') + 1;
            bool startsLine = lineStart > 0 || _position == 0 || source[_position - 1] == '\n';
            if (startsLine && trimmed.Length <= lineStart)
            {
                text = text[..lineStart];
            }
        }

        AddData(text);
        MoveTo(tag.Index + tag.Length);
    }

    private void AddData(string text)
    {
        if (text.Length > 0)
        {
            _tokens.Add(new Token(TokenKind.Data, text, _line));
        }
    }

    private void SkipComment()
    {
        int end = source.IndexOf("#}", _position, StringComparison.Ordinal);
        if (end < 0)
        {
            throw new TemplateException("the comment has no closing '#}'.");
        }

        MoveTo(end > _position && source[end - 1] is '-' or '+' ? end - 1 : end);
        TryClose("#}");
    }

    private void ReadRaw()
    {
        Match end = RawEnd().Match(source, _position);
        if (!end.Success)
        {
            throw new TemplateException("'raw' has no 'endraw'.");
        }

        ReadDataBefore(end);
        TryClose("%}");
    }

    private void ReadTag(string open, string close)
    {
        int firstLine = _line;
        _tokens.Add(new Token(TokenKind.Delimiter, open, _line));

        // Inside a dict, "}}" closes two braces and not the tag.
        int braces = 0;
        while (true)
        {
            SkipSpaces();
            var end = new Token(TokenKind.Delimiter, close, _line);
            if (braces <= 0 && TryClose(close))
            {
                _tokens.Add(end);
                return;
            }

            if (_position == source.Length)
            {
                throw new TemplateException($"'{open}' has no closing '{close}'.", firstLine);
            }

            Token token = NextToken();
            _tokens.Add(token);
            MoveTo(_position + token.Text.Length);
            braces += token.Text switch { "{" => 1, "}" => -1, _ => 0 };
        }
    }

    private bool TryClose(string close)
    {
        ReadOnlySpan<char> rest = source.AsSpan(_position);
        bool strips = rest.StartsWith('-');
        bool keeps = close != "}}" && rest.StartsWith('+');
        int sign = strips || keeps ? 1 : 0;
        if (!rest[sign..].StartsWith(close, StringComparison.Ordinal))
        {
            return false;
        }

        MoveTo(_position + sign + close.Length);
        if (strips)
        {
            SkipSpaces();
        }
        else if (!keeps && close != "}}" && source.AsSpan(_position).StartsWith('\n'))
        {
            MoveTo(_position + 1);
        }

        return true;
    }

    private Token NextToken()
    {
        if (source[_position] is '"' or '\'')
        {
            (string value, int end) = Literals.ReadString(source, _position);
            return new Token(TokenKind.Literal, source[_position..end], _line, value);
        }

        Match match = Word().Match(source, _position);
        if (!match.Success)
        {
            throw new TemplateException($"unexpected character {Printer.Repr(source[_position].ToString())}.");
        }

        if (match.Length > Limits.NameLength)
        {
            throw new TemplateException($"a name or number exceeds the limit of {Limits.NameLength} characters.");
        }

        return match.Groups["number"].Success
            ? new Token(TokenKind.Literal, match.Value, _line, Literals.ReadNumber(match.Value))
            : new Token(match.Groups["name"].Success ? TokenKind.Name : TokenKind.Operator, match.Value, _line);
    }

    private void SkipSpaces() => MoveTo(source.Length - source.AsSpan(_position).TrimStart(CodePoints.Spaces).Length);

    private void MoveTo(int next)
    {
        _line += source.AsSpan(_position, next - _position).Count('\n');
        _position = next;
    }

    [GeneratedRegex(@"\{[{%#](?<sign>[-+]?)")]
    private static partial Regex TagStart();

    [GeneratedRegex(@"\G\s*raw\s*(-%\}\s*|%\})")]
    private static partial Regex RawStart();

    [GeneratedRegex(@"\{%(?<sign>[-+]?)\s*endraw\s*(?=[-+]?%\})")]
    private static partial Regex RawEnd();

    // A number after a dot is an index, so that "a.0.1" holds no float.
    [GeneratedRegex(
        """
        \G(?: (?<number> 0[xX][0-9a-fA-F_]+ | 0[oO][0-7_]+ | 0[bB][01_]+ | (?<=\.)[0-9]+
                       | [0-9][0-9_]* (\.[0-9][0-9_]*)? ([eE][-+]?[0-9]+)? )
            | (?<name> \w+ )
            | \*\* | // | [=!<>]= | [-+*/%~\[\](){}<>=.:|,] )
        """,
        RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex Word();
}
