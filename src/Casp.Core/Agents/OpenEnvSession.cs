using System.Net.WebSockets;
using System.Text.Json;
using Casp.Environments;
using Casp.Http;
using Casp.Problems.Rows;

namespace Casp.Agents;

/// <summary>An error that an OpenEnv server sent.</summary>
internal sealed class OpenEnvException(string message, string code) : Exception(message)
{
    public string Code => code;

    /// <summary>After the other errors, the server closes the connection.</summary>
    public bool KeepsSession => code is "INVALID_JSON" or "UNKNOWN_TYPE" or "VALIDATION_ERROR" or "EXECUTION_ERROR";
}

/// <summary>One WebSocket to an OpenEnv server, behind which is one instance of its environment.</summary>
internal sealed class OpenEnvSession(Secrets secrets) : IDisposable
{
    private const int LongestFrame = 64 << 20;

    private readonly ClientWebSocket _socket = new();
    private volatile bool _isAsking;

    /// <summary>The socket answers pings only while it is read, and a server drops a client that does not.</summary>
    private Task<byte[]?> _nextFrame = null!;

    /// <summary>False also while a reply is outstanding, since the next request would get it.</summary>
    public bool IsUsable => _socket.State == WebSocketState.Open && !_isAsking;

    public async Task ConnectAsync(Uri url, string? login, CancellationToken cancel)
    {
        if (login is not null)
        {
            _socket.Options.SetRequestHeader("Authorization", $"Basic {login}");
        }

        await _socket.ConnectAsync(url, cancel).ConfigureAwait(false);
        _nextFrame = ReceiveAsync();
    }

    /// <summary>Sends a frame, and returns the data of its reply.</summary>
    /// <exception cref="OpenEnvException">The server answered with an error.</exception>
    /// <exception cref="EnvironmentCrashedException">The connection is lost.</exception>
    public async Task<JsonElement> AskAsync(string type, object? data, CancellationToken cancel)
    {
        if (!IsUsable)
        {
            throw new EnvironmentCrashedException("The connection to the OpenEnv server is lost.");
        }

        _isAsking = true;
        JsonElement reply;
        try
        {
            object request = data is null ? new { type } : new { type, data };
            byte[] frame = JsonSerializer.SerializeToUtf8Bytes(request);
            await _socket.SendAsync(frame, WebSocketMessageType.Text, true, cancel).ConfigureAwait(false);
            reply = JsonElement.Parse(await _nextFrame.WaitAsync(cancel).ConfigureAwait(false)
                ?? throw new IOException("It closed the connection."));
            _nextFrame = ReceiveAsync();
        }
        catch (Exception error) when (error is WebSocketException or JsonException or IOException)
        {
            cancel.ThrowIfCancellationRequested();
            throw new EnvironmentCrashedException($"The OpenEnv server failed: {secrets.Quote(error.Message)}");
        }

        JsonElement body = JsonText.Member(reply, "data") ?? default;
        OpenEnvException? refusal = $"{JsonText.Member(reply, "type")}" == "error" ? Refusal(body) : null;
        _isAsking = refusal is { KeepsSession: false };
        return refusal is null ? body : throw refusal;
    }

    public void Dispose() => _socket.Dispose();

    /// <summary>For an invalid action, only a list beside the message says what is wrong.</summary>
    private OpenEnvException Refusal(JsonElement body)
    {
        IEnumerable<string> details = JsonText.Member(body, "errors") is { ValueKind: JsonValueKind.Array } errors
            ? errors.EnumerateArray().Select(each => $"{JsonText.Member(each, "loc")} {JsonText.Member(each, "msg")}")
            : [];
        string message = string.Join(": ", details.Prepend($"{JsonText.Member(body, "message")}"));
        return new OpenEnvException(secrets.HideInAnswer(message), $"{JsonText.Member(body, "code")}");
    }

    /// <summary>Null if the connection ends first, or the frame does not.</summary>
    private async Task<byte[]?> ReceiveAsync()
    {
        using var frame = new MemoryStream();
        byte[] buffer = new byte[16 << 10];
        try
        {
            while (frame.Length <= LongestFrame
                && await _socket.ReceiveAsync(buffer.AsMemory(), CancellationToken.None).ConfigureAwait(false)
                    is { MessageType: not WebSocketMessageType.Close } part)
            {
                frame.Write(buffer, 0, part.Count);
                if (part.EndOfMessage)
                {
                    return frame.ToArray();
                }
            }
        }
        catch (Exception e) when (e is WebSocketException or OperationCanceledException or ObjectDisposedException)
        {
            // Whoever asks next is told.
        }

        return null;
    }
}
