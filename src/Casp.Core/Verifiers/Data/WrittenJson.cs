using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Rows;
using Casp.Verifiers.Logic;

namespace Casp.Verifiers.Data;

/// <summary>The list or object with which a response answers.</summary>
/// <param name="Text">As it is written; null if there is none.</param>
/// <param name="Value">Null unless the text is JSON, or data as Python prints it.</param>
internal readonly record struct WrittenJson(string? Text, JsonElement? Value)
{
    /// <summary>The verdict on a response whose <see cref="Value"/> is null.</summary>
    public Verdict Missing => new(false, "no JSON answer", Text is null ? null : Excerpt.Plain(Text));

    /// <summary>What answer tags, a code fence or a box hold, or else the value that ends the response.</summary>
    public static WrittenJson In(Problem problem, string response)
    {
        string visible = ResponseText.AfterThinking(response);
        bool isThinking = Thinking.Visible(problem, response) is null;

        // A value that is the whole response may hold a fence or a bracket in one of its strings.
        if (!isThinking && JsonText.Structure(visible) is { } whole)
        {
            return new(visible, whole);
        }

        string? marked = ResponseText.Tagged(visible);
        marked = ResponseText.Fenced(marked ?? visible) ?? marked;
        marked ??= BoxedAnswer.Last(visible) is { } boxed
            ? ResponseText.Unformatted(boxed).Replace(@"\{", "{").Replace(@"\}", "}")
            : null;
        string? written = marked ?? (isThinking ? null : LastValue(visible));
        return new(written, written is null ? null : JsonText.Structure(written));
    }

    /// <summary>The list or object that a text ends on, unless "or" offers it beside another.</summary>
    private static string? LastValue(string text)
    {
        int end = text.AsSpan().LastIndexOfAny('}', ']');
        for (int i = end, depth = 0; i >= 0; i--)
        {
            depth += text[i] is '}' or ']' ? 1 : text[i] is '{' or '[' ? -1 : 0;
            if (depth == 0)
            {
                ReadOnlySpan<char> before = text.AsSpan(0, i).TrimEnd();
                return before.EndsWith(" or") || before.TrimEnd(',') is [.., '}' or ']' or '[' or '"']
                    || before.EndsWith("\":")
                    ? null
                    : text[i..(end + 1)];
            }
        }

        return null;
    }
}
