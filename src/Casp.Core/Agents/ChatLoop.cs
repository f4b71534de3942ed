using Casp.Chat;
using Casp.Environments;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Tools;
using Microsoft.Extensions.AI;

namespace Casp.Agents;

/// <summary>A model's answer, with the episode that led to it.</summary>
/// <param name="Turns">The question and all that follows it in the conversation. Every call has a result.</param>
/// <param name="Episode">Has ended.</param>
/// <param name="Usage">The sum over the model's turns.</param>
internal sealed record ChatAnswer(IReadOnlyList<ChatMessage> Turns, EpisodeState Episode, UsageDetails Usage)
{
    public Transcript Transcript => Episode.Transcript!;

    public IEnumerable<ToolResult> Results => Episode.Rounds.SelectMany(round => round.Results);
}

/// <summary>Plays one episode for a message in a chat, and shows it as it goes.</summary>
internal sealed class ChatLoop(IChatClient model, EpisodeRunner runner)
{
    /// <summary>Receives the model's text as it is written.</summary>
    public Action<string> OnText { get; init; } = _ => { };

    /// <summary>Receives a turn with calls, before they are run.</summary>
    public Action<TurnRead> OnCalls { get; init; } = _ => { };

    /// <summary>Receives each result, and what an environment says.</summary>
    public Action<string> OnAnswer { get; init; } = _ => { };

    public async Task<ChatAnswer> AnswerAsync(
        IReadOnlyList<ChatMessage> history, Problem question, CancellationToken cancel = default)
    {
        EpisodeState state = await runner.StartAsync(question, cancel).ConfigureAwait(false);
        if (state.Opening is string opening)
        {
            OnAnswer(opening);
        }

        List<ChatMessage> turns = [.. ChatMessages.ToChat(state.Posed().Messages)];
        ChatOptions? options =
            state.Tools.Count > 0 ? new() { Tools = [.. ChatMessages.ToolsToChat(state.Tools)] } : null;
        var usage = new UsageDetails();
        while (state.Transcript is null)
        {
            ChatResponse turn = await WriteAsync([.. history, .. turns], options, cancel).ConfigureAwait(false);
            usage.Add(turn.Usage ?? new UsageDetails());
            FunctionCallContent[] calls = [.. turn.Messages.SelectMany(m => m.Contents).OfType<FunctionCallContent>()];
            TurnRead read = new(turn.Text, [.. calls.Select(c => new ToolCall(c.Name, ChatMessages.ArgumentsOf(c)))]);
            if (calls.Length > 0)
            {
                OnCalls(read);
            }

            bool isCutOff = turn.FinishReason == ChatFinishReason.Length;
            state = await runner.AnswerAsync(state, read, isCutOff, cancel).ConfigureAwait(false);
            Round round = state.Rounds[^1];
            Array.ForEach(round.Answers, answer => OnAnswer(answer.Content));
            turns.AddRange(round.Results.Length > 0 ? turn.Messages : [new ChatMessage(ChatRole.Assistant, turn.Text)]);
            turns.AddRange(round.Results.Zip(calls, (result, call) =>
                new ChatMessage(ChatRole.Tool, [new FunctionResultContent(call.CallId, result.Text)])));
            if (round.Observation is not null && state.Transcript is null)
            {
                turns.Add(new ChatMessage(ChatRole.User, round.Observation));
            }
        }

        return new ChatAnswer(turns, state, usage);
    }

    private async Task<ChatResponse> WriteAsync(ChatMessage[] messages, ChatOptions? options, CancellationToken cancel)
    {
        List<ChatResponseUpdate> updates = [];
        await foreach (ChatResponseUpdate update in
            model.GetStreamingResponseAsync(messages, options, cancel).ConfigureAwait(false))
        {
            updates.Add(update);
            OnText(update.Text);
        }

        return updates.ToChatResponse();
    }
}
