namespace Casp.Verifiers;

/// <summary>The reasoning in <c>&lt;think&gt;</c> tags, which is never part of an answer.</summary>
internal static class Thinking
{
    public const string Open = "<think>";
    public const string Close = "</think>";

    /// <summary>The text after the last closing tag; all of it if there is none.</summary>
    public static string Skip(string response)
    {
        int close = response.LastIndexOf(Close, StringComparison.Ordinal);
        return close < 0 ? response : response[(close + Close.Length)..];
    }

    /// <summary>As <see cref="Skip"/>, but null if thinking starts in that text, and so never ends.</summary>
    public static string? Visible(string response)
    {
        string rest = Skip(response);
        return rest.Contains(Open, StringComparison.Ordinal) ? null : rest;
    }
}
