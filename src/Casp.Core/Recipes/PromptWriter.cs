using System.Text.Json;
using Casp.Problems;
using Casp.Templates;

namespace Casp.Recipes;

/// <summary>A conversation as the text that a model goes on from.</summary>
/// <param name="Text">All of it.</param>
/// <param name="Opening">
/// Its end, as far as that is part of the response: the prefill, and the tag that a reasoning model's template writes.
/// A verifier must see this, or it would miss a box, or take a thought that was cut off for an answer.
/// </param>
/// <param name="IsPrefilled">Whether the opening holds a prefill.</param>
internal sealed record PromptText(string Text, string Opening, bool IsPrefilled);

/// <summary>Writes conversations as text, with a chat template or plainly. It needs no tokenizer.</summary>
/// <param name="Settings">The recipe's.</param>
/// <param name="Template">Null for plain prompts.</param>
/// <param name="SpecialTokens">Such as <c>bos_token</c>; the template sees them as variables.</param>
internal sealed record PromptWriter(
    PromptSettings Settings, Template? Template, IReadOnlyDictionary<string, string> SpecialTokens)
{
    private const string Think = Thought.Open;

    /// <summary>How transformers marks the end of a turn that is continued. Some templates look for it.</summary>
    private const string Mark = "CONTINUE_FINAL_MESSAGE_TAG ";

    private readonly DateTime _now = Settings.Date?.ToDateTime(TimeOnly.MinValue) ?? DateTime.Now;

    /// <summary>The model's second template for prompts with tools, if it has one. Others never read it.</summary>
    public Lazy<Template?>? ToolTemplate { get; init; }

    /// <summary>Whether the template is given the thoughts that turns keep apart from their content.</summary>
    public bool ShowsReasoning { get; init; }

    /// <summary>Gets tools, calls and results through any template. Without it, they are passed as they are.</summary>
    public CallFormat? Calls { get; init; }

    /// <summary>The writer for the problems of a source.</summary>
    public PromptWriter For(ProblemSource? source) =>
        source is null ? this : this with { Settings = Settings.For(source) };

    public PromptText Write(IReadOnlyList<Message> conversation, IReadOnlyList<JsonElement> tools)
    {
        IReadOnlyList<Message> messages = Settings.Apply(conversation);
        string? prefill = Message.Prefill(messages);
        if (Calls is not null && ChatMarkup.IsIn(conversation))
        {
            throw new InputException("a prompt that is in a chat format already cannot show tools. Give it as turns.");
        }

        (string before, string begun) = Template is null || ChatMarkup.IsIn(conversation)
            ? (Join(conversation, Calls?.Rewrite(messages, tools) ?? messages), prefill ?? "")
            : prefill is null ? (Render(messages, tools, open: true), "")
            : Continue(messages, prefill, tools);
        int thought = before.AsSpan().TrimEnd().EndsWith(Think) ? before.AsSpan().LastIndexOf(Think) : before.Length;

        // The tag is written once, whether the prompt or the prefill has it.
        if (thought < before.Length && begun.StartsWith(Think, StringComparison.Ordinal))
        {
            before = before[..thought];
        }

        return new PromptText(before + begun, before[thought..] + begun, begun.Length > 0);
    }

    /// <summary>The plain text before the prefill. Only one from the data is a turn that needs a blank line.</summary>
    private static string Join(IReadOnlyList<Message> conversation, IReadOnlyList<Message> messages)
    {
        IEnumerable<Message> whole = messages.SkipLast(Message.Prefill(messages) is null ? 0 : 1);
        bool apart = Message.Prefill(conversation) is { Length: > 0 } && !ChatMarkup.IsIn(conversation);
        return string.Join("\n\n", whole.Select(message => message.Content).Where(content => content.Length > 0))
            + (apart ? "\n\n" : "");
    }

    /// <summary>
    /// As transformers' <c>continue_final_message</c>. Where that fails, because the template drops or rewrites the
    /// turn, the prefill follows the template's own start of a turn.
    /// </summary>
    private (string Before, string Begun) Continue(
        IReadOnlyList<Message> messages, string prefill, IReadOnlyList<JsonElement> tools)
    {
        Message[] earlier = [.. messages.SkipLast(1)];
        string text = Render([.. earlier, messages[^1] with { Content = prefill + Mark }], tools, open: false);
        int end = text.AsSpan().LastIndexOf(Mark.AsSpan().TrimEnd());
        if (end >= 0)
        {
            // A template that trims the mark would have trimmed the prefill.
            bool trims = !text.AsSpan(end).StartsWith(Mark);
            text = trims ? text[..end].TrimEnd() : text[..end];
            string kept = trims ? prefill.TrimEnd() : prefill;
            kept = text.EndsWith(kept, StringComparison.Ordinal) ? kept : kept.TrimStart();
            if (text.EndsWith(kept, StringComparison.Ordinal))
            {
                return (text[..^kept.Length], kept);
            }
        }

        return (Render(earlier, tools, open: true), prefill);
    }

    /// <summary>The template's own text. With <paramref name="open"/>, it ends in the start of a new turn.</summary>
    public string Render(IReadOnlyList<Message> messages, IReadOnlyList<JsonElement> tools, bool open)
    {
        messages = Calls?.Rewrite(messages, tools) ?? messages;
        tools = Calls is { IsBuiltIn: true } ? [] : tools;
        Dictionary<string, object?> variables = SpecialTokens.ToDictionary(t => t.Key, t => (object?)t.Value);
        variables["messages"] = messages.Select(object? (message) => Fields(message)).ToArray();
        variables["add_generation_prompt"] = open;
        variables["tools"] = tools.Count == 0 ? null : tools.Select(object? (tool) => tool).ToArray();
        variables["documents"] = null;
        if (Settings.Thinking is bool thinking)
        {
            variables["enable_thinking"] = thinking;
        }

        return ((tools.Count > 0 ? ToolTemplate?.Value : null) ?? Template)!.Render(variables, _now);
    }

    private Dictionary<string, object?> Fields(Message message)
    {
        Dictionary<string, object?> fields = message.ToFields();
        if (ShowsReasoning && message.Reasoning is { } thought)
        {
            // Templates differ in what they call it.
            fields["reasoning_content"] = fields["reasoning"] = fields["thinking"] = thought;
        }

        return fields;
    }
}
