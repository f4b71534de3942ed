using System.Text.Encodings.Web;
using System.Text.Json;
using Casp.Endpoints;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Problems.Rows;
using Microsoft.Extensions.AI;

namespace Casp.Chat;

/// <summary>Converts conversations and tools between Casp's types and those of Microsoft.Extensions.AI.</summary>
internal static class ChatMessages
{
    public static readonly JsonElement NoParameters = JsonElement.Parse("""{"type":"object","properties":{}}""");

    /// <summary>A model reads this JSON, so it is on one line and escapes no more than it must.</summary>
    private static readonly JsonSerializerOptions Json = new(AIJsonUtilities.DefaultOptions)
    {
        WriteIndented = false,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    /// <summary>
    /// Each result of a tool becomes a turn of its own. The instructions go at the start of the system message, since
    /// many chat templates take only one.
    /// </summary>
    /// <exception cref="InputException">A message holds something that Casp cannot take, such as an image.</exception>
    public static IReadOnlyList<Message> FromChat(IEnumerable<ChatMessage> messages, string? instructions)
    {
        List<Message> turns = [];
        Dictionary<string, string> toolOfCall = [];
        foreach ((int place, ChatMessage message) in messages.Index())
        {
            Check(message, $"Message {place + 1}");
            foreach (FunctionCallContent call in message.Contents.OfType<FunctionCallContent>())
            {
                toolOfCall[call.CallId] = call.Name;
            }

            FunctionResultContent[] results = [.. message.Contents.OfType<FunctionResultContent>()];
            turns.AddRange(results.Select(result => new Message("tool", TextOf(result))
            {
                ToolCallId = result.CallId.Length > 0 ? result.CallId : null,
                Name = toolOfCall.GetValueOrDefault(result.CallId) ?? message.AuthorName,
            }));
            if (results.Length == 0 || results.Length < message.Contents.Count)
            {
                turns.Add(TurnOf(message));
            }
        }

        if (string.IsNullOrEmpty(instructions))
        {
            return turns;
        }

        if (turns is [{ Role: "system" } first, ..])
        {
            return [first with { Content = $"{instructions}\n\n{first.Content}" }, .. turns.Skip(1)];
        }

        return [new Message("system", instructions), .. turns];
    }

    /// <summary>Calls and results that lack ids get those that a server would be sent.</summary>
    /// <exception cref="InputException">A turn's tool calls cannot be read.</exception>
    public static IReadOnlyList<ChatMessage> ToChat(IReadOnlyList<Message> messages)
    {
        List<ChatMessage> converted = [];
        foreach ((Message message, Dictionary<string, object?> fields) in messages.Zip(ChatTools.Turns(messages)))
        {
            List<AIContent> contents = [];
            if (message.Reasoning is string thought)
            {
                contents.Add(new TextReasoningContent(thought));
            }

            if (message.Role == "tool")
            {
                string id = fields.GetValueOrDefault("tool_call_id") as string ?? "";
                contents.Add(new FunctionResultContent(id, message.Content));
            }
            else if (message.Content.Length > 0 || message.ToolCalls is null)
            {
                contents.Add(new TextContent(message.Content));
            }

            if (message.ToolCalls is JsonElement calls)
            {
                contents.AddRange(CallsIn(calls, JsonSerializer.SerializeToElement(fields["tool_calls"])));
            }

            converted.Add(new ChatMessage(new ChatRole(message.Role), contents) { AuthorName = message.Name });
        }

        return converted;
    }

    /// <summary>A call that middleware can invoke.</summary>
    public static FunctionCallContent ToChat(ToolCall call, string id) =>
        new(id, call.Name, call.Arguments.Deserialize<Dictionary<string, object?>>());

    /// <summary>The schemas that a chat template shows, as <see cref="Problem.Tools"/> holds them.</summary>
    /// <exception cref="InputException">A tool is not a function, but one that a provider runs.</exception>
    public static IReadOnlyList<JsonElement> ToolsFromChat(IEnumerable<AITool> tools) => [.. tools.Select(SchemaOf)];

    /// <summary>Declarations, which no middleware can invoke.</summary>
    /// <exception cref="InputException">A tool has no name.</exception>
    public static IReadOnlyList<AITool> ToolsToChat(IEnumerable<JsonElement> tools) => [.. tools.Select(Declare)];

    /// <summary>Refuses a message that holds more than text, thoughts, tool calls and their results.</summary>
    /// <param name="message">The message.</param>
    /// <param name="name">What an error calls it.</param>
    public static void Check(ChatMessage message, string name)
    {
        // Usage is the provider's bookkeeping, and no part of what is said.
        AIContent? foreign = message.Contents
            .SelectMany(content => content is FunctionResultContent result ? ContentsOf(result) ?? [] : [content])
            .FirstOrDefault(content =>
                content is not (TextContent or TextReasoningContent or FunctionCallContent or UsageContent));
        if (foreign is not null)
        {
            string kind = (foreign as DataContent)?.MediaType ?? (foreign as UriContent)?.MediaType
                ?? foreign.GetType().Name;
            throw new InputException(
                $"{name} holds content of the type {Excerpt.Plain(kind)}. Casp takes only text, thoughts, tool calls "
                + "and their results.");
        }
    }

    /// <summary>A call's arguments as a JSON object.</summary>
    public static JsonElement ArgumentsOf(FunctionCallContent call) =>
        JsonSerializer.SerializeToElement(call.Arguments ?? new Dictionary<string, object?>(), Json);

    private static Message TurnOf(ChatMessage message)
    {
        string thought = string.Concat(message.Contents.OfType<TextReasoningContent>().Select(part => part.Text));
        object[] calls =
        [
            .. message.Contents.OfType<FunctionCallContent>().Select(call => new
            {
                id = call.CallId,
                type = "function",
                function = new { name = call.Name, arguments = ArgumentsOf(call) },
            }),
        ];
        return new Message(message.Role.Value.ToLowerInvariant(), message.Text)
        {
            Name = message.AuthorName,
            Reasoning = thought.Length > 0 ? thought : null,
            ToolCalls = calls.Length > 0 ? JsonSerializer.SerializeToElement(calls, Json) : null,
        };
    }

    /// <summary>Null if the result is a plain value.</summary>
    private static IEnumerable<AIContent>? ContentsOf(FunctionResultContent result) =>
        result.Result is AIContent content ? [content] : result.Result as IEnumerable<AIContent>;

    /// <summary>A result as the model reads it.</summary>
    public static string TextOf(FunctionResultContent result)
    {
        if (ContentsOf(result) is { } contents && contents.All(content => content is TextContent))
        {
            return string.Concat(contents);
        }

        return result.Result switch
        {
            null => "",
            string text => text,
            JsonElement { ValueKind: JsonValueKind.String } text => text.GetString()!,
            object value => JsonSerializer.Serialize(value, Json),
        };
    }

    private static IEnumerable<FunctionCallContent> CallsIn(JsonElement calls, JsonElement withIds) =>
        ToolCall.ListedIn(calls).Select((call, place) => ToChat(call, withIds[place].GetProperty("id").ToString()));

    private static JsonElement SchemaOf(AITool tool)
    {
        if (tool is not AIFunctionDeclaration declared)
        {
            throw new InputException(
                $"The tool {Excerpt.Quote(tool.Name)} is not a function, so Casp cannot show it.");
        }

        var function = new OrderedDictionary<string, object>
        {
            ["name"] = tool.Name,
            ["description"] = tool.Description,
            ["parameters"] = declared.JsonSchema,
        };

        // An AIFunction's own schema of its result is never sent to a model, but transformers' is part of the prompt.
        if (declared is IShowsReturn or not AIFunction && declared.ReturnJsonSchema is JsonElement returned)
        {
            function["return"] = returned;
        }

        return JsonSerializer.SerializeToElement(new { type = "function", function }, Json);
    }

    private static AIFunctionDeclaration Declare(JsonElement tool)
    {
        if (ChatTools.Name(tool) is not { Length: > 0 } name)
        {
            throw new InputException($"The tool {Excerpt.Quote(tool.GetRawText())} has no name.");
        }

        JsonElement function = JsonText.Member(tool, "function") ?? tool;
        return AIFunctionFactory.CreateDeclaration(
            name,
            JsonText.Member(function, "description")?.ToString(),
            JsonText.Member(function, "parameters", "input_schema", "inputSchema") ?? NoParameters,
            JsonText.Member(function, "return"));
    }
}

/// <summary>Marks a function whose schema in a prompt includes what it returns.</summary>
internal interface IShowsReturn;
