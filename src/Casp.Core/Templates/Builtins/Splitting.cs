using System.Buffers;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>Python's ways of cutting a string into pieces. A negative limit on the cuts means none.</summary>
internal static class Splitting
{
    private static readonly SearchValues<char> LineEnds = SearchValues.Create("\n\r\v\f\x1c\x1d\x1e\u0085\u2028\u2029");

    public static IEnumerable<string> FromStart(string text, string? separator, long cuts) => separator switch
    {
        null => Words(text, cuts),
        "" => throw new TemplateException("the separator is empty."),
        _ => text.Split(separator, cuts < 0 || cuts >= text.Length ? int.MaxValue : (int)cuts + 1),
    };

    public static IEnumerable<string> FromEnd(string text, string? separator, long cuts) =>
        FromStart(Mirror(text), separator is null ? null : Mirror(separator), cuts).Select(Mirror).Reverse();

    public static IEnumerable<string> Lines(string text, bool keepEnds)
    {
        for (int start = 0; start < text.Length;)
        {
            int length = text.AsSpan(start).IndexOfAny(LineEnds);
            int end = length < 0 ? text.Length : start + length;
            int next = Math.Min(end + (text.AsSpan(end) is ['\r', '\n', ..] ? 2 : 1), text.Length);
            yield return text[start..(keepEnds ? next : end)];
            start = next;
        }
    }

    private static IEnumerable<string> Words(string text, long cuts)
    {
        for (int at = 0; at < text.Length; at++)
        {
            if (!CodePoints.IsSpace(text[at]))
            {
                int start = at;
                while (at < text.Length && (cuts == 0 || !CodePoints.IsSpace(text[at])))
                {
                    at++;
                }

                yield return text[start..at];
                cuts -= cuts > 0 ? 1 : 0;
            }
        }
    }

    /// <summary>Reverses UTF-16 units. Applied twice, so surrogate pairs come out whole.</summary>
    private static string Mirror(string text) => string.Create(text.Length, text, (mirrored, source) =>
    {
        source.CopyTo(mirrored);
        mirrored.Reverse();
    });
}
