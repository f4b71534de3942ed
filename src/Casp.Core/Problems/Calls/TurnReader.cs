using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems.Rows;

namespace Casp.Problems.Calls;

/// <summary>What a model says and does in one turn.</summary>
/// <param name="Text">Its thought and its words, without the calls.</param>
/// <param name="Calls">The calls that it makes, in order.</param>
internal sealed record TurnRead(string Text, IReadOnlyList<ToolCall> Calls);

/// <summary>
/// Reads a turn whose calls are to be run. It is stricter than a verifier: the turn must still have its special tokens,
/// and a call without a marker counts only if it is JSON that names one of the tools. Holds no state.
/// </summary>
/// <param name="tools">The schemas of the tools that the model was offered.</param>
internal sealed partial class TurnReader(IReadOnlyList<JsonElement> tools)
{
    /// <summary>Leaves room for what a conversation wraps around a call's arguments.</summary>
    private static readonly JsonSerializerOptions Shallow = new() { MaxDepth = 48 };

    /// <summary>A turn with a call that cannot be read is all text, so that no call of a broken turn is run.</summary>
    public TurnRead Read(string turn)
    {
        int start = Thought().Match(turn).Length;
        string said = turn[start..];

        // Only values in tags have no quotes that would tell text from data.
        bool isUnquoted = said.Contains("<parameter=", StringComparison.Ordinal);
        CallsRead read = new ToolCallReader(isUnquoted ? IsText : null).Read(said);
        bool isMeant = ToolCallReader.IsMarked(said)
            || (IsJson(said) && read.Calls.All(call => Function(call.Name) is not null));
        if (read.IsBroken || read.Calls.Count == 0 || !isMeant)
        {
            return new TurnRead(turn, []);
        }

        IEnumerable<string> words = read.Words.Skip(1).Select(piece => piece.Trim())
            .Prepend((turn[..start] + read.Words[0]).TrimEnd());

        try
        {
            ToolCall[] calls = [.. read.Calls.Select(Tidy)];
            return new TurnRead(string.Join('\n', words.Where(piece => piece.Length > 0)), calls);
        }
        catch (JsonException)
        {
            // The arguments are nested more deeply than a tool could be given them.
            return new TurnRead(turn, []);
        }
    }

    /// <summary>The start of an unfinished turn that is no part of a call, however the turn goes on.</summary>
    public static string BeforeCalls(string turn)
    {
        int start = Thought().Match(turn).Length;
        string said = turn[start..];
        return turn[..(start + (IsJson(said) ? 0 : ToolCallReader.FirstPossibleMarker(said)))];
    }

    /// <summary>Writing the arguments anew drops the comments and trailing commas that other parsers refuse.</summary>
    private static ToolCall Tidy(ToolCall call) =>
        call with { Arguments = JsonSerializer.SerializeToElement(call.Arguments, Shallow) };

    private static bool IsJson(string said) => said.AsSpan().TrimStart() is ['{', ..];

    private JsonElement? Function(string name) => tools
        .Select(JsonElement? (tool) => JsonText.Member(tool, "function") ?? tool)
        .FirstOrDefault(function => JsonText.Member(function!.Value, "name")?.ToString() == name);

    private bool IsText(string tool, string parameter)
    {
        JsonElement? found = Function(tool);
        foreach (string key in (string[])["parameters", "properties", parameter, "type"])
        {
            found = found is { } owner ? JsonText.Member(owner, key) : null;
        }

        return found is { ValueKind: JsonValueKind.Array } types
            ? types.EnumerateArray().Any(type => type.ToString() == "string")
            : found?.ToString() == "string";
    }

    // A call that the model only considers in its thought is not made. Ministral and Gemma 4 have their own tags.
    [GeneratedRegex(
        @"\A\s*(?:<think>|\[THINK\]|<\|channel>).*?(?:</think>|\[/THINK\]|<channel\|>|\z)",
        RegexOptions.Singleline)]
    private static partial Regex Thought();
}
