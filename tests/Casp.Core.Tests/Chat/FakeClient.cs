using System.Collections.Concurrent;
using System.Text.RegularExpressions;
using Microsoft.Extensions.AI;

namespace Casp.Core.Tests.Chat;

/// <summary>A request that a <see cref="FakeClient"/> got, with its number from 1.</summary>
internal sealed record Asked(int Number, ChatMessage[] Messages, ChatOptions Options, CancellationToken Cancel)
{
    public string Text => Messages[^1].Text;

    /// <summary>The code that a judge's prompt asks for in its last line.</summary>
    public string Code => Regex.Match(Text, @"SCORE-(\w+): NUMBER\z").Groups[1].Value;

    public ChatResponse Score(string score) => FakeClient.Says($"Because.\nSCORE-{Code}: {score}");
}

internal sealed class FakeClient(Func<Asked, Task<ChatResponse>> answer) : IChatClient
{
    private int _count;
    private int _running;

    public FakeClient(Func<Asked, ChatResponse> answer)
        : this(asked => Task.FromResult(answer(asked)))
    {
    }

    public ConcurrentQueue<Asked> Requests { get; } = [];

    /// <summary>How many calls were under way as each began, itself included.</summary>
    public ConcurrentQueue<int> Loads { get; } = [];

    public int Running => _running;

    public string Model { get; init; } = "fake";

    public static ChatResponse Says(string text, ChatFinishReason? reason = null) =>
        new(new ChatMessage(ChatRole.Assistant, text)) { FinishReason = reason ?? ChatFinishReason.Stop };

    public static async Task<ChatResponse> Hang(Asked asked)
    {
        await Task.Delay(Timeout.Infinite, asked.Cancel);
        return Says("");
    }

    public async Task<ChatResponse> GetResponseAsync(
        IEnumerable<ChatMessage> messages, ChatOptions? options = null, CancellationToken cancellationToken = default)
    {
        var asked = new Asked(Interlocked.Increment(ref _count), [.. messages], options!, cancellationToken);
        Requests.Enqueue(asked);
        Loads.Enqueue(Interlocked.Increment(ref _running));
        try
        {
            return await answer(asked);
        }
        finally
        {
            Interlocked.Decrement(ref _running);
        }
    }

    public IAsyncEnumerable<ChatResponseUpdate> GetStreamingResponseAsync(
        IEnumerable<ChatMessage> messages,
        ChatOptions? options = null,
        CancellationToken cancellationToken = default) => throw new NotSupportedException();

    public object? GetService(Type serviceType, object? serviceKey = null) =>
        serviceType == typeof(ChatClientMetadata) ? new ChatClientMetadata(defaultModelId: Model) : null;

    public void Dispose()
    {
    }
}

/// <summary>Has the shape of the exceptions of OpenAI's and Azure's libraries.</summary>
internal sealed class ProviderException(int status, string message = "refused") : Exception(message)
{
    public int Status => status;
}
