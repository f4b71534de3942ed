using System.Text.Json;
using Casp.Problems;

namespace Casp.Recipes;

/// <summary>An assistant's turn as the text that a model should write.</summary>
/// <param name="Prompt">What the model reads before it, exactly as when it is sampled.</param>
/// <param name="Text">What follows the prompt.</param>
/// <param name="Ending">What the template writes after the text, if that is how it ends any turn.</param>
/// <param name="Caveat">How the text differs from the turn, as words that follow "2 of 9 solutions".</param>
internal sealed record ReplyText(PromptText Prompt, string Text, string Ending, Notice? Caveat = null);

/// <summary>
/// Writes a turn as the chat template renders it when it is the conversation's last. Many templates rewrite a turn once
/// another follows, so each turn is rendered by itself, after its own prompt.
/// </summary>
internal sealed class ReplyWriter(PromptWriter prompts)
{
    /// <summary>Stands for a turn's content, to find what the template puts around it.</summary>
    private const string Mark = "CASP0REPLY";

    private static readonly Notice AfterPrefill = "do not start with their prefill, so they are taught to follow it.";

    private static readonly Notice ThoughtHidden = Notice.Warning(
        "have a thought that is not taught, because the chat template does not show a turn's reasoning. To teach it, "
        + "put it into the content, between <think> and </think>.");

    private static readonly Notice ThoughtClosed = Notice.Warning(
        "have a thought that is not taught, because the prompt closes an empty one. Set prompt.thinking=true.");

    private static readonly Notice WordsHidden =
        Notice.Warning("have words beside a tool call that are not taught, because the chat template drops them.");

    private readonly PromptWriter _prompts = prompts with { ShowsReasoning = true };

    /// <summary>The rest of a text that repeats what the prompt has opened; null if it does not.</summary>
    public static string? AfterOpening(string opening, bool isPrefilled, string text)
    {
        string trimmed = opening.TrimEnd();
        bool Starts(string start) => start.Length > 0 && text.StartsWith(start, StringComparison.Ordinal);
        if (isPrefilled && Starts(opening))
        {
            return text[opening.Length..];
        }

        if (Starts(trimmed))
        {
            return text[trimmed.Length..].TrimStart();
        }

        return OpensThought(opening) && Starts(Thought.Open) ? text[Thought.Open.Length..].TrimStart() : null;
    }

    /// <exception cref="InputException">The template refuses the conversation, or cannot show its calls.</exception>
    public ReplyText Write(IReadOnlyList<Message> before, Message turn, IReadOnlyList<JsonElement> tools)
    {
        PromptText prompt = _prompts.Write(before, tools);
        var thought = Thought.In(turn);
        IReadOnlyList<Message> asked = _prompts.Settings.Apply(before);
        bool continues = Message.Prefill(asked) is not null;
        bool hasTemplate = _prompts.Template is not null && !ChatMarkup.IsIn(before);
        if (turn.ToolCalls is null && (continues || !hasTemplate))
        {
            return Join(prompt, thought, thought.Said, "");
        }

        if (!hasTemplate)
        {
            throw new InputException(
                "a tool call can only be taught through a chat template. Name one with prompt.template.");
        }

        asked = continues ? [.. asked.SkipLast(1)] : asked;
        Rendered? whole = Render(asked, prompt, turn, tools);
        Rendered? bare = thought.Tagged.Length == 0
            ? whole
            : Render(asked, prompt, turn with { Content = thought.Said, Reasoning = null }, tools);
        bool dropsThought = thought.Text.Length > 0 && whole == bare;
        if (whole is { FollowsPrompt: true } && !continues && !dropsThought && IsComplete(whole.Text, prompt, thought))
        {
            return new ReplyText(prompt, whole.Text, whole.Ending);
        }

        // The template drops a part of the turn, or starts it otherwise than its prompt does. DeepSeek-R1's does both.
        if (bare is not null && Shows(bare.Text, thought.Said))
        {
            return Join(prompt, thought, Thought.WithoutEmpty(bare.Text), bare.Ending);
        }

        return bare is null || turn.ToolCalls is null
            ? Join(prompt, thought, thought.Said, "")
            : Join(prompt, thought, Thought.WithoutEmpty(bare.Text), bare.Ending) with { Caveat = WordsHidden };
    }

    private static bool OpensThought(string text) => text.AsSpan().TrimEnd().EndsWith(Thought.Open);

    private static bool Shows(string text, string part) =>
        text.AsSpan().Contains(part.AsSpan().Trim(), StringComparison.Ordinal);

    private static bool IsComplete(string text, PromptText prompt, Thought thought) =>
        Shows(text, thought.Said) && Shows(text, thought.Text)
        && (!OpensThought(prompt.Opening) || Shows(text, Thought.Close));

    /// <summary>Puts the thought before what is said, so that the whole turn has one thought, which ends.</summary>
    private static ReplyText Join(PromptText prompt, Thought thought, string said, string ending)
    {
        bool opened = OpensThought(prompt.Opening);
        if (!prompt.IsPrefilled && prompt.Text.AsSpan().TrimEnd().EndsWith(Thought.Close))
        {
            return new ReplyText(prompt, said, ending, thought.Text.Length > 0 ? ThoughtClosed : null);
        }

        bool hidden = thought.IsApart && !opened;
        string text = hidden ? said : thought.Tagged + said;
        Notice? caveat = hidden ? ThoughtHidden : null;
        if (AfterOpening(prompt.Opening, prompt.IsPrefilled, text) is { } rest)
        {
            return new ReplyText(prompt, rest, ending, caveat);
        }

        if (opened && thought.Tagged.Length == 0)
        {
            return new ReplyText(prompt, Thought.Ending + text, ending);
        }

        return new ReplyText(prompt, text, ending, caveat ?? (prompt.IsPrefilled ? AfterPrefill : null));
    }

    /// <summary>Null for a turn without calls if the template is only for prompts, and shows no reply.</summary>
    private Rendered? Render(
        IReadOnlyList<Message> asked, PromptText prompt, Message turn, IReadOnlyList<JsonElement> tools)
    {
        string With(Message last) => _prompts.Render([.. asked, last], tools, open: false);

        string probe;
        try
        {
            probe = With(new Message("assistant", Mark));
        }
        catch (InputException) when (turn.ToolCalls is null)
        {
            return null;
        }

        string whole = With(turn);
        int mark = probe.LastIndexOf(Mark, StringComparison.Ordinal);
        if (turn.ToolCalls is not null && (mark < 0 || whole == With(turn with { ToolCalls = null })))
        {
            throw new InputException(
                "the chat template does not show tool calls. Name one that does with prompt.template, or name the "
                + $"tools with {Spelling.Of("--tools", "tools.sources")} to teach Casp's built-in format.");
        }

        if (mark < 0)
        {
            return null;
        }

        bool follows = !prompt.IsPrefilled && whole.StartsWith(prompt.Text, StringComparison.Ordinal);
        int start = follows ? prompt.Text.Length : whole.AsSpan().CommonPrefixLength(probe.AsSpan(0, mark));
        string text = whole[start..];
        string ending = probe[(mark + Mark.Length)..];

        // Some templates end a call with another token, at which the caller is to run the tool.
        return text.EndsWith(ending, StringComparison.Ordinal)
            ? new Rendered(text[..^ending.Length], ending, follows)
            : new Rendered(text.TrimEnd(), "", follows);
    }

    private sealed record Rendered(string Text, string Ending, bool FollowsPrompt);
}
