using Microsoft.Extensions.AI;

namespace Casp.Tools;

/// <summary>A model's answer, with the calls that led to it.</summary>
/// <param name="Turns">What follows the question in the conversation. Every call in it has a result.</param>
/// <param name="Last">The model's last turn.</param>
/// <param name="Results">Of all rounds, in order.</param>
/// <param name="Usage">The sum over the model's turns.</param>
internal sealed record ToolAnswer(
    IReadOnlyList<ChatMessage> Turns, ChatResponse Last, IReadOnlyList<ToolResult> Results, UsageDetails Usage)
{
    /// <summary>Whether the last turn made calls, which were not run.</summary>
    public bool IsOutOfRounds => ToolLoop.CallsIn(Last).Length > 0;
}

/// <summary>The model writes and the toolbox answers, until a turn has no call or the rounds are used up.</summary>
internal sealed class ToolLoop(IChatClient model, Toolbox toolbox, int maxRounds)
{
    /// <summary>Receives the model's text as it is written.</summary>
    public Action<string> OnText { get; init; } = _ => { };

    /// <summary>Receives a turn just before its calls are run.</summary>
    public Action<ChatResponse> OnCalls { get; init; } = _ => { };

    public Action<ToolResult> OnResult { get; init; } = _ => { };

    public static FunctionCallContent[] CallsIn(ChatResponse turn) =>
        [.. turn.Messages.SelectMany(message => message.Contents).OfType<FunctionCallContent>()];

    public async Task<ToolAnswer> AnswerAsync(IReadOnlyList<ChatMessage> messages, CancellationToken cancel = default)
    {
        List<ChatMessage> turns = [];
        List<ToolResult> results = [];
        var usage = new UsageDetails();
        for (int round = 0; ; round++)
        {
            ChatResponse turn = await WriteAsync([.. messages, .. turns], cancel).ConfigureAwait(false);
            usage.Add(turn.Usage ?? new UsageDetails());
            FunctionCallContent[] calls = CallsIn(turn);
            if (calls.Length == 0 || round == maxRounds)
            {
                return new ToolAnswer([.. turns, new ChatMessage(ChatRole.Assistant, turn.Text)], turn, results, usage);
            }

            OnCalls(turn);
            turns.AddRange(turn.Messages);
            foreach (ToolResult result in await toolbox.CallAsync(calls, cancel).ConfigureAwait(false))
            {
                OnResult(result);
                results.Add(result);
                turns.Add(new ChatMessage(ChatRole.Tool, [new FunctionResultContent(result.Call.CallId, result.Text)]));
            }
        }
    }

    private async Task<ChatResponse> WriteAsync(ChatMessage[] messages, CancellationToken cancel)
    {
        ChatOptions? options = toolbox.Functions.Count > 0 ? new() { Tools = [.. toolbox.Functions] } : null;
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
