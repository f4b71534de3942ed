using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>Turns the many spellings of a chat turn into the one that chat templates know.</summary>
/// <param name="place">The row and the column, as an error names them.</param>
/// <param name="padded">Whether the file's format gives objects null members that they never had.</param>
/// <param name="onCaveat">Hears a sentence for each part of a turn that is not used as it stands.</param>
internal sealed partial class TurnReader(string place, bool padded, Action<string>? onCaveat)
{
    /// <summary>Stands for the roles whose text spells a call, until that becomes a turn of the assistant's.</summary>
    private const string Caller = "function_call";

    private static readonly string[] ThoughtNames = ["reasoning_content", "reasoning", "thinking"];

    /// <summary>How OpenAI, LLaMA-Factory, Axolotl and ms-swift say whether a turn is trained on.</summary>
    private static readonly string[] WeightNames = ["weight", "loss_weight", "train", "training", "loss"];

    public static bool HasRole(JsonElement turn) => Member(turn, "role", "from") is not null;

    public List<Message> Read(JsonElement[] turns)
    {
        List<Message> messages = [];
        foreach (JsonElement turn in turns)
        {
            string role = Role(turn);
            Message message = Read(turn, role);

            // A call that is filed as a turn of its own belongs to the words or the calls just before it.
            if (role == Caller && message.Content.Length == 0 && messages is [.., { Role: "assistant" } before])
            {
                JsonElement[] calls = [.. CallsOf(before), .. CallsOf(message)];
                messages[^1] = before with { ToolCalls = ToolColumns.Calls(calls, padded) };
            }
            else
            {
                messages.Add(message);
            }
        }

        return messages;
    }

    public InputException Fault(string what) => new($"{place} {what}.");

    private static JsonElement[] CallsOf(Message turn) => turn.ToolCalls is { } list ? [.. list.EnumerateArray()] : [];

    private static JsonElement? Filled(JsonElement turn, string name) =>
        JsonText.Member(turn, name) is { } value && !CellText.IsBlank(value) ? value : null;

    private static string? Label(JsonElement turn, string name) =>
        Filled(turn, name) is { } value ? CellText.Of(value) : null;

    private static JsonElement? Member(JsonElement value, string name, string otherName) =>
        value.ValueKind != JsonValueKind.Object
            ? null
            : value.EnumerateObject()
                .Where(member => member.Value.ValueKind != JsonValueKind.Null
                    && (ColumnNames.Comparer.Equals(member.Name, name) || member.NameEquals(otherName)))
                .Select(member => (JsonElement?)member.Value)
                .FirstOrDefault();

    private string Role(JsonElement turn)
    {
        if (Member(turn, "role", "from") is not { ValueKind: JsonValueKind.String } speaker)
        {
            throw Incomplete();
        }

        return speaker.GetString()!.Trim().ToLowerInvariant() switch
        {
            "human" => "user",
            "gpt" or "model" or "bot" or "ai" => "assistant",
            "function_call" or "function-call" or "tool_call" => Caller,
            "observation" or "function" or "function_response" or "function-response" or "tool_response" => "tool",
            ("system" or "user" or "assistant" or "developer" or "tool" or "ipython") and var known => known,

            // Chat templates drop a turn whose role they do not know, without a word.
            var other => throw Fault($"has the role {Excerpt.Quote(other)}. Use system, user, assistant or tool"),
        };
    }

    private Message Read(JsonElement turn, string role)
    {
        var parts = new Parts();
        if (Filled(turn, "tool_calls") is { } listed)
        {
            parts.Calls.AddRange(ToolColumns.Objects(listed)
                ?? throw Fault("has tool_calls that are not a list of objects. Correct or remove them"));
        }
        else if (Filled(turn, "function_call") is { } single)
        {
            AddCalls(single, parts);
        }

        if (ThoughtNames.FirstOrDefault(name => Filled(turn, name) is not null) is { } thought)
        {
            AddThought(Label(turn, thought)!, thought, parts);
        }

        if (Member(turn, "content", "value") is { } content)
        {
            AddContent(content, role, parts);
        }
        else if (parts.Calls.Count == 0)
        {
            throw Incomplete();
        }

        return new Message(role == Caller ? "assistant" : role, parts.Text.ToString())
        {
            ToolCalls = parts.Calls.Count > 0 ? ToolColumns.Calls([.. parts.Calls], padded) : null,
            ToolCallId = Label(turn, "tool_call_id"),
            Name = Label(turn, "name"),
            Reasoning = parts.Thought.Length > 0 ? parts.Thought.ToString() : null,
            IsUntaught = role is "assistant" or Caller && HasNoWeight(turn),
        };
    }

    private void AddContent(JsonElement content, string role, Parts parts)
    {
        if (role == Caller)
        {
            AddSpelledCalls(content, parts);
        }
        else if (content.ValueKind == JsonValueKind.Array)
        {
            foreach (JsonElement part in content.EnumerateArray())
            {
                AddPart(part, parts);
            }
        }
        else if (content.ValueKind != JsonValueKind.Object || role == "tool")
        {
            parts.Text.Append(CellText.Of(content));
        }
        else
        {
            throw Incomplete();
        }
    }

    private void AddPart(JsonElement part, Parts parts)
    {
        string? type = Label(part, "type");
        JsonElement? text = part.ValueKind == JsonValueKind.String ? part : Member(part, "text", "content");

        // LLaMA-Factory keeps everything under `value`, also the address of an image.
        JsonElement? value = text ?? JsonText.Member(part, "value", "thinking");
        if (type is "tool_call" or "tool_calls" && value is { } calls)
        {
            AddCalls(calls, parts);
        }
        else if (type is "reasoning" or "thinking" && value is { } thought)
        {
            AddThought(CellText.Of(thought), type, parts);
        }
        else if ((type is null or "text" ? value : text) is { } said)
        {
            parts.Text.Append(CellText.Of(said));
        }
        else
        {
            throw Fault("has an image or another part that is not text. Remove the row");
        }
    }

    private void AddThought(string thought, string name, Parts parts)
    {
        parts.Thought.Append(thought);
        onCaveat?.Invoke($"the '{name}' of a turn is its thought, which only 'casp sft' gives to the chat template.");
    }

    /// <summary>The text of ShareGPT's calls is JSON, which may follow a thought and stand in tags.</summary>
    private void AddSpelledCalls(JsonElement content, Parts parts)
    {
        if (content.ValueKind != JsonValueKind.String)
        {
            AddCalls(content, parts);
            return;
        }

        string text = content.GetString()!;
        string thought = LeadingThought().Match(text).Value;
        parts.Text.Append(thought);
        foreach (string spelled in text[thought.Length..].Split(
            ["<tool_call>", "</tool_call>"], StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries))
        {
            AddCalls(JsonText.Structure(spelled) ?? throw BrokenCall(), parts);
        }

        if (parts.Calls.Count == 0)
        {
            throw BrokenCall();
        }
    }

    private void AddCalls(JsonElement stored, Parts parts)
    {
        foreach (JsonElement call in ToolColumns.Objects(stored) ?? throw BrokenCall())
        {
            parts.Calls.Add(ToolColumns.AsFunctionCall(call) ?? throw BrokenCall());
        }
    }

    private bool HasNoWeight(JsonElement turn)
    {
        JsonElement weight = JsonText.Member(turn, WeightNames) ?? default;
        if (weight.ValueKind != JsonValueKind.Number || !weight.TryGetDouble(out double number))
        {
            return weight.ValueKind == JsonValueKind.False;
        }

        if (number is not (0 or 1))
        {
            onCaveat?.Invoke("a turn's weight counts as 1 unless it is 0.");
        }

        return number == 0;
    }

    private InputException Incomplete() => Fault("has a turn without a role or content. Give each turn both");

    private InputException BrokenCall() =>
        Fault("has a tool call that cannot be read. Write it as JSON, with a name and arguments");

    [GeneratedRegex(@"\A\s*<think>.*?</think>\s*", RegexOptions.Singleline)]
    private static partial Regex LeadingThought();

    /// <summary>What has been found of one turn so far.</summary>
    private sealed class Parts
    {
        public StringBuilder Text { get; } = new();

        public StringBuilder Thought { get; } = new();

        public List<JsonElement> Calls { get; } = [];
    }
}
