using System.Text.Json;
using System.Text.Json.Serialization;

namespace Casp.Problems;

/// <summary>One turn of a conversation.</summary>
/// <param name="Role">Who speaks: <c>system</c>, <c>user</c>, <c>assistant</c> or <c>tool</c>.</param>
/// <param name="Content">What is said.</param>
public sealed record Message(string Role, string Content)
{
    // Stored hashes of problems cover a turn's JSON, so what a turn does not have must not be written.

    /// <summary>The JSON list of the calls that an assistant's turn makes. Default: none.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public JsonElement? ToolCalls { get; init; }

    /// <summary>The call that a tool's turn answers. Default: none.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? ToolCallId { get; init; }

    /// <summary>The name of the tool or the person that speaks. Default: none.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? Name { get; init; }

    /// <summary>The assistant's thought, if the file keeps it apart from the content.</summary>
    internal string? Reasoning { get; init; }

    /// <summary>Whether the file gives the turn a weight of 0, which keeps it out of supervised training.</summary>
    internal bool IsUntaught { get; init; }

    /// <summary>Whether the two turns say the same and make the same calls.</summary>
    public bool Equals(Message? other) => other is not null
        && (Role, Content, ToolCallId, Name) == (other.Role, other.Content, other.ToolCallId, other.Name)
        && ToolCalls?.GetRawText() == other.ToolCalls?.GetRawText();

    /// <inheritdoc/>
    public override int GetHashCode() => HashCode.Combine(Role, Content, ToolCallId, Name);

    /// <summary>The conversation's last turn if it is the assistant's words, which the model continues.</summary>
    internal static string? Prefill(IReadOnlyList<Message> conversation) =>
        conversation is [_, .., { Role: "assistant", ToolCalls: null } last] ? last.Content : null;

    /// <summary>The turn under the names that chat templates and servers know.</summary>
    internal Dictionary<string, object?> ToFields() => new Dictionary<string, object?>
    {
        ["role"] = Role,
        ["content"] = Content,
        ["tool_calls"] = ToolCalls,
        ["tool_call_id"] = ToolCallId,
        ["name"] = Name,
    }.Where(each => each.Value is not null).ToDictionary();
}
