using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Calls;

namespace Casp.Recipes;

/// <summary>What a model reads between two of its turns.</summary>
/// <param name="Ending">The token with which the template ends the first turn. A plain prompt has none.</param>
/// <param name="Text">All that follows it, up to where the model writes again.</param>
/// <param name="Opening">See <see cref="PromptText.Opening"/>.</param>
internal sealed record FollowUp(string Ending, string Text, string Opening);

/// <summary>
/// Writes the answers to a model's turn, so that they can be appended to the ids that it drew. They are rendered after
/// a stand-in for that turn. So a template that would rewrite earlier turns, as Qwen3's drops their thoughts, cannot.
/// </summary>
/// <param name="prompts">Has the template and the format of calls.</param>
/// <param name="endings">The spellings of the tokens at which the model's turn may end.</param>
internal sealed class FollowUpWriter(PromptWriter prompts, IReadOnlyList<string> endings)
{
    private const string TurnMark = "CASP0TURN", AnswerMark = "CASP0ANSWER";

    private static readonly JsonElement Marked = JsonSerializer.SerializeToElement(new { x = TurnMark });

    private readonly PromptWriter _prompts = prompts with { Settings = prompts.Settings.WithoutWording() };

    /// <summary>Writes the results of a turn's calls, or the user's message after a turn that made none.</summary>
    /// <exception cref="InputException">The template refuses the answers, or does not end the turn first.</exception>
    public FollowUp Write(Message turn, IReadOnlyList<Message> answers, IReadOnlyList<JsonElement> tools)
    {
        if (_prompts.Template is null)
        {
            return new FollowUp("", "\n\n" + _prompts.Write(answers, []).Text, "");
        }

        Message[] before = [new("user", "?"), StandIn(turn)];
        Message[] probes = [.. answers.Select(answer => answer with { Content = AnswerMark })];
        FollowUp? probed = AfterTurn(_prompts.Write([.. before, .. probes], tools));
        if (probed is null || probed.Text.AsSpan().Count(AnswerMark) < answers.Count)
        {
            throw new InputException(
                "The chat template cannot be used for episodes, because it does not end the model's turn with a stop "
                + "token and then show the answer to it. Name one that does with prompt.template.");
        }

        return AfterTurn(_prompts.Write([.. before, .. answers], tools))!;
    }

    /// <summary>Only the first call is marked, since a template may give each later one a turn of its own.</summary>
    private static Message StandIn(Message turn)
    {
        if (turn.ToolCalls is not JsonElement calls)
        {
            return new Message("assistant", TurnMark);
        }

        IEnumerable<(ToolCall, string)> marked = ToolCall.ListedIn(calls).Select((call, place) =>
            (place == 0 ? call with { Arguments = Marked } : call, calls[place].GetProperty("id").ToString()));
        return new Message("assistant", "") { ToolCalls = ToolCall.Listed(marked) };
    }

    private FollowUp? AfterTurn(PromptText whole)
    {
        int mark = whole.Text.IndexOf(TurnMark, StringComparison.Ordinal);
        (int Start, string? Ending) first = endings.Where(_ => mark >= 0)
            .Select(ending => (Start: whole.Text.IndexOf(ending, mark, StringComparison.Ordinal), ending))
            .Where(found => found.Start >= 0)
            .OrderBy(found => found.Start)
            .FirstOrDefault();
        return first.Ending is null
            ? null
            : new FollowUp(first.Ending, whole.Text[(first.Start + first.Ending.Length)..], whole.Opening);
    }
}
