using System.Globalization;

namespace Casp.Templates.Values;

/// <summary>Python counts, indexes and orders strings by code point, where .NET uses UTF-16 units.</summary>
internal static class CodePoints
{
    /// <summary>Python's white space: Unicode's, and four ASCII separators.</summary>
    public static readonly char[] Spaces =
        [.. Enumerable.Range(0, 0x3001).Select(code => (char)code).Where(IsSpace)];

    public static bool IsSpace(char unit) => char.IsWhiteSpace(unit) || unit is >= '\x1c' and <= '\x1f';

    public static bool IsPrintable(string point) => point == " " || char.GetUnicodeCategory(point, 0) is not (
        UnicodeCategory.Control or UnicodeCategory.Format or UnicodeCategory.Surrogate or UnicodeCategory.PrivateUse
        or UnicodeCategory.OtherNotAssigned or UnicodeCategory.SpaceSeparator or UnicodeCategory.LineSeparator
        or UnicodeCategory.ParagraphSeparator);

    public static int Count(string text) => HasSurrogates(text) ? Offsets(text).Count() : text.Length;

    public static IEnumerable<string> Split(string text) =>
        Offsets(text).Select(at => text.Substring(at, char.IsSurrogatePair(text, at) ? 2 : 1));

    /// <summary>The text between two code points. Either may lie past the end.</summary>
    public static string Substring(string text, int start, int stop)
    {
        int Offset(int index) => HasSurrogates(text)
            ? Offsets(text).Skip(index).FirstOrDefault(text.Length)
            : Math.Min(index, text.Length);

        return start < stop ? text[Offset(start)..Offset(stop)] : "";
    }

    public static int At(string text, int offset) =>
        char.IsSurrogatePair(text, offset) ? char.ConvertToUtf32(text, offset) : text[offset];

    public static string ToText(long code) => code switch
    {
        < 0 or > 0x10ffff => throw new TemplateException($"{code} is not a Unicode code point."),
        <= char.MaxValue => ((char)code).ToString(),
        _ => char.ConvertFromUtf32((int)code),
    };

    public static int Compare(string left, string right)
    {
        int same = left.AsSpan().CommonPrefixLength(right);
        return same == left.Length || same == right.Length
            ? left.Length.CompareTo(right.Length)
            : At(left, same).CompareTo(At(right, same));
    }

    private static bool HasSurrogates(string text) => text.AsSpan().ContainsAnyInRange('\ud800', '\udfff');

    private static IEnumerable<int> Offsets(string text)
    {
        for (int at = 0; at < text.Length; at += char.IsSurrogatePair(text, at) ? 2 : 1)
        {
            yield return at;
        }
    }
}
