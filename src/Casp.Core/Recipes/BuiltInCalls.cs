using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Templates;

namespace Casp.Recipes;

/// <summary>
/// Writes tools, calls and results into the words of ordinary turns, for a template that cannot show them. The tags are
/// those of Hermes and Qwen, which many models have seen and most servers can read.
/// </summary>
internal static class BuiltInCalls
{
    public const string ResultTag = "<tool_response>";

    public const string HowToCall = "To call a tool, write:\n<tool_call>\n"
        + """{"name": NAME, "arguments": {...}}""" + "\n</tool_call>";

    private static readonly Template Json = Template.Parse("{{ value | tojson }}", "the built-in format of calls");

    /// <summary>The same conversation, with only the roles and fields that every template knows.</summary>
    /// <param name="messages">The conversation.</param>
    /// <param name="tools">Their schemas.</param>
    /// <param name="hasSystem">Whether the template shows a system turn. If not, the first turn gets the tools.</param>
    /// <exception cref="InputException">A turn's calls cannot be read.</exception>
    public static IReadOnlyList<Message> Rewrite(
        IReadOnlyList<Message> messages, IReadOnlyList<JsonElement> tools, bool hasSystem)
    {
        List<Message> turns = [];
        bool followsResult = false;
        foreach (Message message in messages)
        {
            Message turn = message.Role == "tool"
                ? new Message("user", $"{ResultTag}\n{message.Content}\n</tool_response>")
                : WithCallsInWords(message);

            // Many templates demand that the user and the assistant take turns.
            if (followsResult && turn.Role == "user")
            {
                turns[^1] = turns[^1] with { Content = $"{turns[^1].Content}\n{turn.Content}" };
            }
            else
            {
                turns.Add(turn);
            }

            followsResult = message.Role == "tool";
        }

        if (tools.Count == 0)
        {
            return turns;
        }

        string offer = $"You have these tools:\n{string.Join('\n', tools.Select(Spell))}\n{HowToCall}";
        return turns switch
        {
            [{ Role: "system" } first, .. var rest] =>
                [first with { Content = $"{first.Content}\n\n{offer}" }, .. rest],
            [var first, .. var rest] when !hasSystem =>
                [first with { Content = $"{offer}\n\n{first.Content}" }, .. rest],
            _ => [new Message("system", offer), .. turns],
        };
    }

    private static Message WithCallsInWords(Message turn)
    {
        if (turn.ToolCalls is not JsonElement given)
        {
            return turn;
        }

        IEnumerable<string> parts = ToolCall.ListedIn(given)
            .Select(call => JsonSerializer.SerializeToElement(new { name = call.Name, arguments = call.Arguments }))
            .Select(call => $"<tool_call>\n{Spell(call)}\n</tool_call>")
            .Prepend(turn.Content);
        return turn with { Content = string.Join('\n', parts.Where(part => part.Length > 0)), ToolCalls = null };
    }

    /// <summary>JSON as chat templates print it, which is how models have seen it.</summary>
    private static string Spell(JsonElement value) =>
        Json.Render(new Dictionary<string, object?> { ["value"] = value }, default);
}
