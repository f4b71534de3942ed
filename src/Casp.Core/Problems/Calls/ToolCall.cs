using System.Text.Json;
using Casp.Problems.Rows;

namespace Casp.Problems.Calls;

/// <summary>A request to run a tool.</summary>
/// <param name="Name">The tool's.</param>
/// <param name="Arguments">An object, which is empty if the call gives none.</param>
internal sealed record ToolCall(string Name, JsonElement Arguments)
{
    private static readonly JsonElement None = JsonElement.Parse("{}");
    private static readonly string[] ArgumentKeys = ["arguments", "parameters", "args", "input"];
    private static readonly string[] Labels = ["id", "call_id", "type", "index"];

    /// <summary>The calls that a value holds: one, a list of them, or an assistant's turn. Else null.</summary>
    public static ToolCall[]? AllIn(JsonElement value)
    {
        value = JsonText.Unwrap(JsonText.Member(value, "tool_calls", "function_call") ?? value);
        JsonElement[] items = value.ValueKind == JsonValueKind.Array ? [.. value.EnumerateArray()] : [value];
        ToolCall[] calls = [.. items.Select(JsonText.Unwrap).Select(From).OfType<ToolCall>()];
        return calls.Length == items.Length ? calls : null;
    }

    /// <summary>The calls in a turn's <see cref="Message.ToolCalls"/>.</summary>
    /// <exception cref="InputException">They cannot be read.</exception>
    public static ToolCall[] ListedIn(JsonElement calls) =>
        (calls.ValueKind == JsonValueKind.Array ? AllIn(calls) : null) ?? throw new InputException(
            $"The tool calls {Excerpt.Quote(calls.GetRawText())} are not a list of names with their arguments.");

    /// <summary>Calls with their ids, as a turn's <see cref="Message.ToolCalls"/>.</summary>
    public static JsonElement Listed(IEnumerable<(ToolCall Call, string Id)> calls) =>
        JsonSerializer.SerializeToElement(calls.Select(each => new
        {
            id = each.Id,
            type = "function",
            function = new { name = each.Call.Name, arguments = each.Call.Arguments },
        }));

    /// <summary>Reads a name with its arguments, also inside OpenAI's <c>function</c>. Null for other data.</summary>
    private static ToolCall? From(JsonElement call)
    {
        call = JsonText.Member(call, "function") is { ValueKind: JsonValueKind.Object } inner ? inner : call;
        if (JsonText.Member(call, "name") is not { ValueKind: JsonValueKind.String } name)
        {
            return null;
        }

        // Any other member would be dropped in silence, and may hold the arguments.
        JsonProperty[] rest =
        [
            .. call.EnumerateObject().Where(member =>
                member.Name != "name" && !Labels.Contains(member.Name) && member.Value.ValueKind != JsonValueKind.Null),
        ];
        return rest switch
        {
            [] => new(name.GetString()!, None),
            [var given] when ArgumentKeys.Contains(given.Name)
                && JsonText.Unwrap(given.Value) is { ValueKind: JsonValueKind.Object } arguments =>
                new(name.GetString()!, arguments),
            _ => null,
        };
    }
}
