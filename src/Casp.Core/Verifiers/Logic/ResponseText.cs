using System.Text.RegularExpressions;

namespace Casp.Verifiers.Logic;

/// <summary>Finds the parts of a response that may hold its answer, each in one pass over the text.</summary>
internal static partial class ResponseText
{
    /// <summary>The text after the last <c>&lt;/think&gt;</c>, trimmed. Empty if the thinking never ends.</summary>
    public static string AfterThinking(string response) => Thinking.Visible(response)?.Trim() ?? "";

    /// <summary>What the last pair of answer tags holds, trimmed.</summary>
    public static string? Tagged(string text)
    {
        const string Open = "<answer>";
        int close = text.LastIndexOf("</answer>", StringComparison.Ordinal);
        int open = close < 0 ? -1 : text.AsSpan(0, close).LastIndexOf(Open);
        return open < 0 ? null : text[(open + Open.Length)..close].Trim();
    }

    /// <summary>What the last closed code fence holds, without its language.</summary>
    public static string? Fenced(string text)
    {
        string[] parts = text.Split("```");
        int closed = (parts.Length - 1) / 2;
        return closed == 0 ? null : Language().Replace(parts[(2 * closed) - 1], "").Trim();
    }

    /// <summary>The text without Markdown emphasis, LaTeX fonts, math delimiters or full-width punctuation.</summary>
    public static string Unformatted(string text)
    {
        // Twice, for \text{\textbf{B}}.
        text = Font().Replace(Font().Replace(text, "$1"), "$1");
        text = Markup().Replace(Spacing().Replace(text, " "), "");
        return text.Replace('，', ',').Replace('、', ',').Replace('。', '.').Replace('：', ':').Replace('−', '-').Trim();
    }

    /// <summary>The lines that are not blank, trimmed.</summary>
    public static string[] Lines(string text) =>
        text.Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

    [GeneratedRegex(@"^(?:python3?|py|json|text|plaintext)\b", RegexOptions.IgnoreCase)]
    private static partial Regex Language();

    [GeneratedRegex(@"\\(?:text(?:bf|it|tt|rm)?|math(?:bf|rm|tt))\{([^{}]*)\}")]
    private static partial Regex Font();

    [GeneratedRegex(@"\\[,;: ]|\\q?quad")]
    private static partial Regex Spacing();

    [GeneratedRegex(@"```[a-z]*|\*\*|__|(?<![0-9 ])\*|\*(?![0-9 ])|[`$]|\\[()\[\]]")]
    private static partial Regex Markup();
}
