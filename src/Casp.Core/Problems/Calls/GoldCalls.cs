using Casp.Problems.Rows;

namespace Casp.Problems.Calls;

/// <summary>Reads the calls that a gold expects.</summary>
internal static class GoldCalls
{
    /// <summary>The calls, as data or in any family's format. An empty list expects none. Else null.</summary>
    /// <param name="answer">The gold's text.</param>
    /// <param name="stored">The list that the text was joined from, if any.</param>
    public static IReadOnlyList<ToolCall>? Read(string answer, string? stored)
    {
        if (JsonText.Structure(answer.Length == 0 ? stored ?? "" : answer) is { } data)
        {
            return ToolCall.AllIn(data);
        }

        int thought = answer.LastIndexOf("</think>", StringComparison.Ordinal);
        CallsRead read = new ToolCallReader().Read(thought < 0 ? answer : answer[(thought + "</think>".Length)..]);
        return read is { IsBroken: false, Calls.Count: > 0 } ? read.Calls : null;
    }

    /// <summary>Whether a gold can only be calls. <c>{"name": "Ada"}</c> and <c>f(x=1)</c> could be more.</summary>
    public static bool AreCertain(string answer, IReadOnlyList<ToolCall> calls) =>
        answer.Contains("tool_call", StringComparison.OrdinalIgnoreCase)
        || answer.Contains("\"arguments\"", StringComparison.Ordinal)
        || answer.Contains("'arguments'", StringComparison.Ordinal)
        || (answer is ['[' or '{', ..] && calls.Any(call => call.Arguments.GetPropertyCount() > 0));
}
