using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.AI;
using Polly;

namespace Casp.Http;

/// <summary>One request to a chat client, whose failures are put as <see cref="Backoff"/> understands them.</summary>
internal static class ChatCall
{
    private const int MessageLength = 400;

    /// <summary>A reply that the model really made. An exception that is not about a service passes through.</summary>
    /// <exception cref="ServerException">The service failed, refused or took too long.</exception>
    public static async Task<ChatResponse> Send(
        IChatClient client,
        IEnumerable<ChatMessage> messages,
        ChatOptions options,
        TimeSpan timeout,
        CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(timeout);
        try
        {
            // Middleware may change the options that it is given.
            return Checked(await client.GetResponseAsync(messages, options.Clone(), limit.Token).ConfigureAwait(false));
        }
        catch (Exception e) when (e is not ServerException && FailureIn(e) is { } failure)
        {
            cancel.ThrowIfCancellationRequested();
            throw failure;
        }
    }

    /// <summary>False if the reply was cut off.</summary>
    public static bool IsFinished(ChatResponse reply) =>
        reply.FinishReason != ChatFinishReason.Length && reply.FinishReason != ChatFinishReason.ContentFilter;

    private static ChatResponse Checked(ChatResponse reply)
    {
        AIContent[] contents = [.. reply.Messages.SelectMany(message => message.Contents)];

        // OpenAI's client reports a model's refusal as an error, but it is what the model said.
        if (contents.OfType<ErrorContent>().FirstOrDefault(each => each.ErrorCode != "Refusal") is { } error)
        {
            throw new ServerException($"an error in its reply: {Excerpt.Plain(error.Message, MessageLength)}");
        }

        // Silence is the model's own only if the client says why it ended.
        bool silent = contents.All(content => content is UsageContent or TextContent { Text: "" });
        if ((silent && reply.FinishReason is null) || reply.FinishReason?.Value is "error" or "abort" or "aborted")
        {
            throw new ServerException("a reply without an answer");
        }

        return reply;
    }

    private static ServerException? FailureIn(Exception thrown)
    {
        string message = Excerpt.Plain(thrown.Message, MessageLength);
        for (Exception? cause = thrown; cause is not (null or InputException); cause = cause.InnerException)
        {
            if (StatusOf(cause) is >= 300 and < 600 and int status)
            {
                return new ServerException($"HTTP {status}: {message}", status);
            }

            if (cause is OperationCanceledException or TimeoutException)
            {
                return new ServerException("no answer in time");
            }

            if (cause is HttpRequestException or HttpIOException or SocketException or ExecutionRejectedException)
            {
                return new ServerException(message);
            }
        }

        return null;
    }

    /// <summary>Each provider's library has an exception of its own, with the status under one of two names.</summary>
    private static int? StatusOf(Exception thrown) => thrown.GetType().GetProperties()
        .Where(property => property.Name is "Status" or "StatusCode")
        .Select(property => property.GetValue(thrown))
        .Select(value => value is HttpStatusCode code ? (int)code : value as int?)
        .FirstOrDefault(status => status is not null);
}
