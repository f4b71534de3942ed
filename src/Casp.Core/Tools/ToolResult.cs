using Casp.Templates.Values;
using Microsoft.Extensions.AI;

namespace Casp.Tools;

/// <summary>What came of a call.</summary>
/// <param name="Call">The call.</param>
/// <param name="Text">What the model is shown.</param>
/// <param name="Failed">Whether the text is an error.</param>
internal sealed record ToolResult(FunctionCallContent Call, string Text, bool Failed)
{
    public static ToolResult Of(FunctionCallContent call, string text, int length) =>
        new(call, Cut(text, length), Failed: false);

    /// <summary>TRL shows an error as Python prints a dictionary.</summary>
    public static ToolResult Error(FunctionCallContent call, string message, int length) =>
        new(call, $"{{'error': {Printer.Repr(Cut(message, length))}}}", Failed: true);

    /// <summary>Characters are counted as Python counts them, so that none is split.</summary>
    public static string Cut(string text, int length)
    {
        int end = text.EnumerateRunes().Take(length).Sum(letter => letter.Utf16SequenceLength);
        return end == text.Length ? text : $"{text[..end]}\n[cut after {length} characters]";
    }
}
