using Casp.Http;
using Casp.Recipes;
using Microsoft.Extensions.AI;

namespace Casp.Verifiers.Judging;

/// <summary>As much of the OpenAI chat API as a judge needs: turns of text, and one whole reply. Thread-safe.</summary>
internal sealed class JudgeClient(EndpointAddress address, JudgeSettings settings) : IChatClient
{
    private readonly JsonClient _http =
        new(address.Authorization, address.Secrets, settings.TimeoutSeconds, "judge.timeout_seconds");

    private int _route;
    private bool _newLimit;

    public async Task<ChatResponse> GetResponseAsync(
        IEnumerable<ChatMessage> messages, ChatOptions? options = null, CancellationToken cancellationToken = default)
    {
        object[] turns = [.. messages.Select(message => new { role = message.Role.Value, content = message.Text })];
        while (true)
        {
            (int route, bool newLimit) = (_route, _newLimit);
            Dictionary<string, object?> fields = new()
            {
                ["model"] = settings.Model,
                ["messages"] = turns,
                ["temperature"] = settings.Temperature,
                [newLimit ? "max_completion_tokens" : "max_tokens"] = settings.MaxTokens,
            };
            try
            {
                Dictionary<string, object?> body = new(fields.Where(field => field.Value is not null));
                string reply = await _http.Post(address.Routes[route], body, cancellationToken).ConfigureAwait(false);
                Completion choice = CompletionReply.Read(reply, address.Secrets)[0];
                return new ChatResponse(new ChatMessage(ChatRole.Assistant, choice.Content))
                {
                    FinishReason = choice.Finished ? ChatFinishReason.Stop : ChatFinishReason.Length,
                };
            }
            catch (ServerException e) when (e.Status == 404 && route + 1 < address.Routes.Count)
            {
                _route = route + 1;
            }
            catch (ServerException e) when (!newLimit && e.Status == 400
                && e.Message.Contains("max_completion_tokens", StringComparison.Ordinal))
            {
                _newLimit = true;
            }
        }
    }

    public IAsyncEnumerable<ChatResponseUpdate> GetStreamingResponseAsync(
        IEnumerable<ChatMessage> messages,
        ChatOptions? options = null,
        CancellationToken cancellationToken = default) =>
        throw new NotSupportedException("A judge reads whole replies.");

    public object? GetService(Type serviceType, object? serviceKey = null) => null;

    public void Dispose() => _http.Dispose();
}
