using System.Text.Json;

namespace Casp.Http;

/// <summary>Reads what the chat and completions APIs send back.</summary>
internal static class CompletionReply
{
    /// <summary>The choices that the model really made: at least one.</summary>
    /// <exception cref="ServerException">The reply is broken, or has none.</exception>
    public static Completion[] Read(string body, Secrets secrets)
    {
        try
        {
            var root = JsonElement.Parse(body);
            JsonElement[] choices = Member(root, "choices") is { ValueKind: JsonValueKind.Array } array
                ? [.. array.EnumerateArray()]
                : [];

            // Usage is reported for the request as a whole.
            int? tokens = choices.Length == 1
                && Member(Member(root, "usage"), "completion_tokens") is { ValueKind: JsonValueKind.Number } count
                && count.TryGetInt32(out int number) && number >= 0 ? number : null;
            Completion[] completions =
                [.. choices.Select(choice => ReadChoice(choice, tokens, secrets)).OfType<Completion>()];
            return completions.Length > 0
                ? completions
                : throw new ServerException($"a reply without an answer: {secrets.Quote(Complaint(body))}");
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            // A reply that was cut short may end in half a key, so it is not quoted.
            throw new ServerException($"a reply of {body.Length} characters that is not valid JSON");
        }
    }

    /// <summary>Of a reply that <see cref="Read"/> has taken.</summary>
    public static bool IsOllamas(string body) => body.Contains("fp_ollama", StringComparison.Ordinal)
        && Text(JsonElement.Parse(body), "system_fingerprint") == "fp_ollama";

    /// <summary>The message of an error, wherever this server puts it.</summary>
    public static string Complaint(string body)
    {
        try
        {
            var root = JsonElement.Parse(body);
            return Text(Member(root, "error"), "message") ?? Text(root, "error") ?? Text(root, "message")
                ?? Text(root, "detail") ?? body;
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            return body;
        }
    }

    private static Completion? ReadChoice(JsonElement choice, int? tokens, Secrets secrets)
    {
        JsonElement message = Member(choice, "message");
        string? reason = Text(choice, "finish_reason");
        string? thought = Text(message, "reasoning_content") ?? Text(message, "reasoning");
        string? content = Member(message, "content") is { ValueKind: JsonValueKind.Array } parts
            ? string.Concat(parts.EnumerateArray().Select(part => Text(part, "text")))
            : Text(message, "content") ?? Text(message, "refusal") ?? Text(choice, "text");

        // Silence is the model's own only if the server says why it ended.
        bool silent = string.IsNullOrEmpty(content);
        if (reason is "error" or "abort" or "aborted" or "cancelled" or "insufficient_system_resource"
            || (silent && string.IsNullOrEmpty(reason))
            || (content is null && message.ValueKind != JsonValueKind.Object))
        {
            return null;
        }

        bool finished = reason is not ("length" or "max_tokens" or "model_length" or "content_filter");
        string calls = Calls(Member(message, "tool_calls"));
        content += (silent || calls.Length == 0 ? "" : "\n") + calls;
        return new Completion(secrets.HideInAnswer(thought ?? ""), secrets.HideInAnswer(content), tokens, finished)
        {
            EndedBy = calls.Length > 0 ? "" : EndedBy(choice, "stop_reason") ?? EndedBy(choice, "matched_stop"),
        };
    }

    /// <summary>vLLM and SGLang give the stop string, and for a stop token its id or null.</summary>
    private static string? EndedBy(JsonElement choice, string name) =>
        Member(choice, name).ValueKind is JsonValueKind.Null or JsonValueKind.Number ? "" : Text(choice, name);

    /// <summary>The calls that the server has taken out of the text, as Qwen and Hermes models write them.</summary>
    private static string Calls(JsonElement calls) => calls.ValueKind != JsonValueKind.Array ? "" : string.Join(
        '\n',
        from call in calls.EnumerateArray()
        let function = Member(call, "function")
        let arguments = Member(function, "arguments").ToString() is { Length: > 0 } given ? given : "{}"
        select $"<tool_call>\n{{\"name\": \"{Text(function, "name")}\", \"arguments\": {arguments}}}\n</tool_call>");

    private static JsonElement Member(JsonElement owner, string name) =>
        owner.ValueKind == JsonValueKind.Object && owner.TryGetProperty(name, out JsonElement value) ? value : default;

    private static string? Text(JsonElement owner, string name) =>
        Member(owner, name) is { ValueKind: JsonValueKind.String } value ? value.GetString() : null;
}
