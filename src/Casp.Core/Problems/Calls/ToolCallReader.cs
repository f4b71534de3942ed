using System.Text.Json;
using System.Text.RegularExpressions;

namespace Casp.Problems.Calls;

/// <summary>The calls of one turn.</summary>
/// <param name="Calls">Those that could be read, in order.</param>
/// <param name="IsBroken">Whether the turn also opens a call that cannot be read.</param>
internal sealed record CallsRead(IReadOnlyList<ToolCall> Calls, bool IsBroken)
{
    /// <summary>The text before the first marked call, and after each run of calls, unless one is broken.</summary>
    public IReadOnlyList<string> Words { get; init; } = [""];
}

/// <summary>
/// Reads the tool calls in a turn, in the format of any model family. Decoding may have dropped a family's special
/// tokens, so a turn that is nothing but calls needs no marker. Holds no state.
/// </summary>
/// <param name="isText">
/// Whether a tool's parameter takes text. Qwen3.5 writes values without quotes, and so does Gemma once its special
/// tokens are dropped, so nothing else tells the text 10115 from the number.
/// </param>
internal sealed partial class ToolCallReader(Func<string, string, bool>? isText = null)
{
    private const string Name = @"(?<name>[\p{L}_][\w.-]{0,200})";

    private const string Openings =
        @"<tool_call>|<\|tool_call>|<\|tool_call\|>|<\|tool_call_start\|>|<start_function_call>|<function_calls>"
        + @"|<\|python_tag\|>|\[TOOL_CALLS\]|\bfunctools(?=\[)";

    private const string Named =
        $@"<function={Name}>|(?<gemma>call:){Name}(?=\{{)|{Name}(?:\(|\[ARGS\]|(?=\{{))";

    public static bool IsMarked(string text) => Opening().IsMatch(text);

    /// <summary>Where the first marker is, or what more text could make into one. Else the text's length.</summary>
    public static int FirstPossibleMarker(string text) =>
        PossibleOpening().Match(text) is { Success: true } found ? found.Index : text.Length;

    /// <summary>Reads the text after any thinking.</summary>
    public CallsRead Read(string text)
    {
        List<ToolCall> calls = [];
        var cursor = new CallCursor(text);
        if (!IsMarked(text))
        {
            return new(ReadRun(cursor, calls) && cursor.IsAtEnd ? calls : [], IsBroken: false);
        }

        List<string> words = [];
        string skipped;
        while (cursor.SkipPast(Opening(), out skipped))
        {
            words.Add(skipped);
            if (!ReadRun(cursor, calls)
                || !(cursor.IsAtEnd || cursor.Sees(OpeningHere()) || cursor.Take(Closing()) is not null))
            {
                return new(calls, IsBroken: true);
            }
        }

        return new(calls, IsBroken: false) { Words = [.. words, skipped] };
    }

    /// <summary>Reads calls for as long as they follow each other. False if there is none, or one is broken.</summary>
    private bool ReadRun(CallCursor cursor, List<ToolCall> calls)
    {
        int before = calls.Count;
        bool isList = cursor.Take(ListOfFunctions()) is not null;
        while (cursor.Sees(CallStart()))
        {
            if (ReadNext(cursor) is not { } next)
            {
                return false;
            }

            calls.AddRange(next);
            _ = cursor.Take(",") || cursor.Take(";");
        }

        return calls.Count > before && (!isList || cursor.Take("]"));
    }

    private ToolCall[]? ReadNext(CallCursor cursor)
    {
        if (cursor.Take(NamedStart()) is not { } start)
        {
            return cursor.TakeStructure() is { } data ? ToolCall.AllIn(data) : null;
        }

        string name = start.Groups["name"].Value;
        var values = new CallArguments(cursor, parameter => isText?.Invoke(name, parameter) == true);
        JsonElement? arguments = start.Value[^1] switch
        {
            '>' => values.InTags(),
            '(' => values.AsKeywords(),
            _ when start.Groups["gemma"].Success => values.AsGemmaWrites(),
            _ => cursor.TakeStructure(),
        };
        return arguments is { ValueKind: JsonValueKind.Object } given ? [new(name, given)] : null;
    }

    [GeneratedRegex(Openings)]
    private static partial Regex Opening();

    [GeneratedRegex($@"{Openings}|(?:<[a-z_|]*|\[[A-Z_]*|\bf(?:u[a-z]*)?)\z")]
    private static partial Regex PossibleOpening();

    [GeneratedRegex($@"\G(?:{Openings})")]
    private static partial Regex OpeningHere();

    [GeneratedRegex(@"\G(?:</tool_call>|<tool_call\|>|<end_function_call>|</function_calls>|<\|\w+\|>)")]
    private static partial Regex Closing();

    [GeneratedRegex($@"\G\[(?=\s*{Name}\()")]
    private static partial Regex ListOfFunctions();

    [GeneratedRegex($@"\G(?!{Openings})(?:\{{|\[\s*\{{|{Named})")]
    private static partial Regex CallStart();

    [GeneratedRegex($@"\G(?:{Named})")]
    private static partial Regex NamedStart();
}
