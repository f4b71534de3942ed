using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Calls;

namespace Casp.Verifiers.Data;

/// <summary>
/// Compares the tool calls of a response with the gold's as data. The calls of one turn run side by side, so their
/// order does not matter. No tool is run.
/// </summary>
internal sealed class CallsVerifier : IVerifier
{
    public Verdict Verify(Problem problem, string response)
    {
        IReadOnlyList<ToolCall> gold = Gold(problem);
        if (Thinking.Visible(problem, response) is not { } text)
        {
            return new Verdict(false, "the thinking never ends");
        }

        bool IsText(string tool, string parameter) => gold.Any(call => call.Name == tool
            && call.Arguments.TryGetProperty(parameter, out JsonElement value)
            && value.ValueKind == JsonValueKind.String);
        CallsRead read = new ToolCallReader(IsText).Read(text);
        if (read.IsBroken)
        {
            return new Verdict(false, "a call cannot be read");
        }

        // A prompt may ask for the calls as plain JSON, in a fence or in answer tags.
        IReadOnlyList<ToolCall> calls = read.Calls.Count == 0 && WrittenJson.In(problem, response).Text is { } written
            ? new ToolCallReader(IsText).Read(written).Calls
            : read.Calls;
        string? fault = string.IsNullOrWhiteSpace(text) ? "no answer found" : Fault(gold, calls);
        return new Verdict(fault is null, fault ?? "the same calls", Spell(calls));
    }

    public void Check(Problem problem) => Gold(problem);

    /// <summary>The calls that a problem expects.</summary>
    public static IReadOnlyList<ToolCall> Gold(Problem problem) =>
        GoldCalls.Read(problem.Answer, problem.StoredAnswer) ?? throw new InputException(
            $"{problem.Label}: the answer {Excerpt.Quote(problem.Answer)} is not a tool call. Write it as "
            + """[{"name": ..., "arguments": {...}}], or as [] if no tool should be called.""");

    /// <summary>Calls as a JSON list in which the order of calls and of their arguments is fixed.</summary>
    public static string Spell(IEnumerable<ToolCall> calls)
    {
        static string Of(ToolCall call) =>
            $$"""{"name":{{Quoted(call.Name)}},"arguments":{{Sorted(call.Arguments)}}}""";
        return $"[{string.Join(',', calls.Select(Of).Order(StringComparer.Ordinal))}]";
    }

    private static string Quoted(string text) => JsonSerializer.Serialize(text, StoredFormat.Compact);

    private static string Sorted(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Object => "{" + string.Join(
            ',', JsonVerifier.Members(value).Select(member => $"{Quoted(member.Name)}:{Sorted(member.Value)}")) + "}",
        JsonValueKind.Array => $"[{string.Join(',', value.EnumerateArray().Select(Sorted))}]",
        JsonValueKind.String => Quoted(value.GetString()!),
        JsonValueKind.Number => CellText.Of(value),
        _ => value.GetRawText(),
    };

    private static string? Fault(IReadOnlyList<ToolCall> gold, IReadOnlyList<ToolCall> calls)
    {
        if (calls.Count != gold.Count)
        {
            return $"makes {calls.Count} call(s), not {gold.Count}";
        }

        List<ToolCall> left = [.. calls];
        foreach (ToolCall expected in gold)
        {
            int match = left.FindIndex(call =>
                call.Name == expected.Name && JsonVerifier.AreEqual(call.Arguments, expected.Arguments));
            if (match < 0)
            {
                return left.Any(call => call.Name == expected.Name)
                    ? $"calls {Excerpt.Plain(expected.Name)} with other arguments"
                    : $"does not call {Excerpt.Plain(expected.Name)}";
            }

            left.RemoveAt(match);
        }

        return null;
    }
}
