using System.Text.Json;
using Casp.Endpoints;
using Casp.Http;
using Microsoft.Extensions.AI;

namespace Casp.Chat;

/// <summary>Reads a chat client's reply into the parts that a server's has.</summary>
internal static class ChatReply
{
    /// <summary>The model's last turn. <paramref name="onCaveat"/> hears if there were earlier ones.</summary>
    /// <exception cref="InputException">The turn holds what no verifier can read, such as an image.</exception>
    public static Completion Read(ChatResponse reply, Action<string> onCaveat)
    {
        ChatMessage[] last = [.. reply.Messages.Reverse().TakeWhile(each => each.Role != ChatRole.Tool).Reverse()];
        if (last.Length < reply.Messages.Count)
        {
            onCaveat("The chat client runs tools of its own. Only what it says after their last result is verified.");
        }

        // The only error that gets this far is the model's own refusal.
        var turn = new ChatMessage(
            ChatRole.Assistant,
            [
                .. last.SelectMany(message => message.Contents)
                    .Select(content => content is ErrorContent refusal ? new TextContent(refusal.Message) : content),
            ]);
        ChatMessages.Check(turn, "The chat client's reply");

        string[] calls = [.. turn.Contents.OfType<FunctionCallContent>().Select(Written)];
        return new Completion(
            string.Concat(turn.Contents.OfType<TextReasoningContent>().Select(part => part.Text)),
            string.Join('\n', calls.Prepend(turn.Text).Where(part => part.Length > 0)),
            reply.Usage?.OutputTokenCount is >= 0 and <= int.MaxValue and long tokens ? (int)tokens : null,
            ChatCall.IsFinished(reply))
        {
            EndedBy = calls.Length > 0 ? "" : null,
        };
    }

    /// <summary>A call as Qwen and Hermes models write it. One that the client could not parse stays broken.</summary>
    private static string Written(FunctionCallContent call)
    {
        string name = JsonSerializer.Serialize(call.Name);
        string arguments = call.Exception is null ? ChatMessages.ArgumentsOf(call).GetRawText() : "";
        return $"<tool_call>\n{{\"name\": {name}, \"arguments\": {arguments}}}\n</tool_call>";
    }
}
