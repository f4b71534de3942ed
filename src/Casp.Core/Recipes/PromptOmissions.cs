using System.Text.Json;
using Casp.Problems;

namespace Casp.Recipes;

/// <summary>
/// Finds the parts of prompts that never reach the model. Templates drop what they do not know without a word, so each
/// part is changed in turn, to see whether the text changes with it.
/// </summary>
internal static class PromptOmissions
{
    /// <summary>One problem of each sequence of roles is tried, up to this many.</summary>
    private const int Shapes = 16;

    /// <summary>A sentence for each kind of part, which names the first problem that loses it.</summary>
    public static IEnumerable<string> In(IEnumerable<Problem> problems, PromptWriter writer) => problems
        .DistinctBy(problem => (
            problem.Tools.Count > 0,
            ChatMarkup.IsIn(problem.Messages),
            string.Join(' ', problem.Messages.Select(turn => turn.Role + (turn.ToolCalls is null ? "" : "+")))))
        .Take(Shapes)
        .SelectMany(problem => Of(problem, writer.For(problem.Source)).Select(what => (problem.Label, What: what)))
        .DistinctBy(found => found.What)
        .Select(found => $"{found.Label}: {found.What}");

    private static IEnumerable<string> Of(Problem problem, PromptWriter writer)
    {
        if (Try(writer, problem.Messages, problem.Tools) is not { } prompt)
        {
            yield break;
        }

        bool markup = ChatMarkup.IsIn(problem.Messages);
        string Lacks(string part) => markup ? $"a prompt that is in a chat format already does not show {part}."
            : writer.Template is null ? $"a plain prompt does not show {part}. Name a template with prompt.template."
            : $"the chat template does not show {part}. Name one that does with prompt.template.";

        if (markup && writer.Settings.Template is not null)
        {
            yield return "prompt.template is not applied to prompts that are in a chat format already.";
        }

        if (problem.Tools.Count > 0 && Try(writer, problem.Messages, []) == prompt)
        {
            yield return Lacks("the tools");
        }

        // The settings go into the turns first, or prompt.system would hide the change to a system turn.
        IReadOnlyList<Message> turns = writer.Settings.Apply(problem.Messages);
        PromptWriter bare = writer with { Settings = writer.Settings.WithoutWording() };
        PromptText? whole = Try(bare, turns, problem.Tools);
        bool Ignores(int place, Message changed) =>
            Try(bare, [.. turns.Select((turn, i) => i == place ? changed : turn)], problem.Tools) == whole;
        foreach ((int place, Message turn) in turns.Index())
        {
            if (turn.Content.Length > 0 && Ignores(place, turn with { Content = turn.Content + "?" }))
            {
                yield return Lacks($"a turn of the {turn.Role}");
            }

            if (turn.ToolCalls is not null && Ignores(place, turn with { ToolCalls = null }))
            {
                yield return Lacks("the tool calls");
            }
        }

        if (writer.Settings.Thinking is bool thinking && prompt == Try(
            writer with { Settings = writer.Settings with { Thinking = !thinking } }, problem.Messages, problem.Tools))
        {
            yield return "prompt.thinking has no effect on this prompt.";
        }

        if (prompt.IsPrefilled && prompt.Opening.Contains("<think>", StringComparison.Ordinal)
            && prompt.Text.AsSpan(..^prompt.Opening.Length).TrimEnd().EndsWith("</think>"))
        {
            yield return "the chat template closes a thought before the prefill, which opens a second one. To have "
                + "only one, name another template with prompt.template.";
        }
    }

    /// <summary>Null if the template refuses the conversation, which whoever needs the prompt reports.</summary>
    private static PromptText? Try(PromptWriter writer, IReadOnlyList<Message> turns, IReadOnlyList<JsonElement> tools)
    {
        try
        {
            return writer.Write(turns, tools);
        }
        catch (InputException)
        {
            return null;
        }
    }
}
