namespace Casp.Verifiers.Logic;

/// <summary>Finds the parts of a response that may hold its answer, each in one pass over the text.</summary>
internal static class ResponseText
{
    /// <summary>The text after the last <c>&lt;/think&gt;</c>, trimmed. Empty if the thinking never ends.</summary>
    public static string AfterThinking(string response)
    {
        const string Close = "</think>";
        int close = response.LastIndexOf(Close, StringComparison.Ordinal);
        string rest = close < 0 ? response : response[(close + Close.Length)..];
        return rest.Contains("<think>", StringComparison.Ordinal) ? "" : rest.Trim();
    }

    /// <summary>What the last pair of answer tags holds, trimmed.</summary>
    public static string? Tagged(string text)
    {
        const string Open = "<answer>";
        int close = text.LastIndexOf("</answer>", StringComparison.Ordinal);
        int open = close < 0 ? -1 : text.AsSpan(0, close).LastIndexOf(Open);
        return open < 0 ? null : text[(open + Open.Length)..close].Trim();
    }

    /// <summary>What the last <c>\boxed{}</c> holds, trimmed. Null if there is none or it is not closed.</summary>
    public static string? Boxed(string text)
    {
        const string Open = @"\boxed{";
        int open = text.LastIndexOf(Open, StringComparison.Ordinal);
        if (open < 0)
        {
            return null;
        }

        int start = open + Open.Length;
        int depth = 1;
        for (int i = start; i < text.Length; i++)
        {
            if (text[i] == '\\')
            {
                i++;
            }
            else if (text[i] == '{')
            {
                depth++;
            }
            else if (text[i] == '}' && --depth == 0)
            {
                return text[start..i].Trim();
            }
        }

        return null;
    }

    /// <summary>The lines that are not blank, trimmed.</summary>
    public static string[] Lines(string text) =>
        text.Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
}
