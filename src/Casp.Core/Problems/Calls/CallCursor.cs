using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems.Rows;

namespace Casp.Problems.Calls;

/// <summary>A place in the text of a turn. Looking at what comes next passes over white space.</summary>
internal sealed class CallCursor(string text)
{
    private int _at;

    public bool IsAtEnd => Next() == text.Length;

    public bool Sees(Regex pattern) => pattern.IsMatch(text, Next());

    public bool Take(string expected)
    {
        bool found = text.AsSpan(Next()).StartsWith(expected, StringComparison.Ordinal);
        _at += found ? expected.Length : 0;
        return found;
    }

    /// <summary>The pattern must start with <c>\G</c>.</summary>
    public Match? Take(Regex pattern)
    {
        Match match = pattern.Match(text, Next());
        _at += match.Length;
        return match.Success ? match : null;
    }

    /// <summary>The text up to a closing mark, which is passed over. Null if the mark never comes.</summary>
    public string? TakeUntil(string mark)
    {
        int end = text.IndexOf(mark, _at, StringComparison.Ordinal);
        if (end < 0)
        {
            return null;
        }

        string taken = text[_at..end];
        _at = end + mark.Length;
        return taken;
    }

    /// <summary>The list or object that comes next, as JSON or as Python prints it.</summary>
    public JsonElement? TakeStructure() =>
        TakeBracketed() is { } written ? JsonText.Structure(written) : null;

    /// <summary>The bracket that comes next, with all up to the one that closes it.</summary>
    public string? TakeBracketed()
    {
        int start = Next();
        int end = Brackets.End(text, start);
        _at = Math.Max(start, end);
        return end < 0 ? null : text[start..end];
    }

    /// <summary>Goes past the next match, or else to the end, and gives the text that lay before it.</summary>
    public bool SkipPast(Regex pattern, out string skipped)
    {
        Match match = pattern.Match(text, _at);
        skipped = text[_at..(match.Success ? match.Index : text.Length)];
        _at = match.Success ? match.Index + match.Length : text.Length;
        return match.Success;
    }

    private int Next()
    {
        while (_at < text.Length && char.IsWhiteSpace(text[_at]))
        {
            _at++;
        }

        return _at;
    }
}
