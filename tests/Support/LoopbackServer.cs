using System.Collections.Concurrent;
using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.Json;

namespace Casp.Testing;

/// <summary>A request, and how many came before it.</summary>
internal sealed record Received(
    int Number, string Method, string Target, Dictionary<string, string> Headers, string Body)
{
    public JsonElement Json => JsonElement.Parse(Body);

    public string? Authorization => Headers.GetValueOrDefault("Authorization");
}

/// <summary>An answer; each header is a whole line.</summary>
internal sealed record Reply(int Status, byte[] Body, params string[] Headers)
{
    public Reply(int status, string body, params string[] headers)
        : this(status, Encoding.UTF8.GetBytes(body), headers)
    {
    }

    /// <summary>Closes the connection without a word.</summary>
    public static Reply Drop { get; } = new(0, "");

    /// <summary>Sends only so many bytes of the body that it announces.</summary>
    public int? CutAfter { get; init; }

    public TimeSpan Delay { get; init; }

    /// <summary>Keeps the connection open after the last byte.</summary>
    public bool Stalls { get; init; }
}

/// <summary>An HTTP server on a bare socket, so that it can break the protocol.</summary>
internal sealed class LoopbackServer : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly CancellationTokenSource _stop = new();
    private readonly Func<Received, Reply> _answer;
    private readonly Lock _gate = new();
    private int _open;

    public LoopbackServer(Func<Received, Reply> answer)
    {
        _answer = answer;
        _listener.Start();
        Url = $"http://{_listener.LocalEndpoint}";
        _ = Task.Run(async () =>
        {
            while (true)
            {
                _ = Serve(await _listener.AcceptTcpClientAsync(_stop.Token));
            }
        });
    }

    public string Url { get; }

    public ConcurrentQueue<Received> Requests { get; } = new();

    /// <summary>The most requests that have waited for their answers at once.</summary>
    public int Peak { get; private set; }

    public void Dispose()
    {
        _stop.Cancel();
        _listener.Dispose();
    }

    private async Task Serve(TcpClient client)
    {
        using TcpClient connection = client;
        using var reader = new StreamReader(client.GetStream(), Encoding.Latin1);
        string[] start = (await reader.ReadLineAsync())!.Split(' ');
        var headers = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        while ((await reader.ReadLineAsync())?.Split(": ", 2) is [string name, string value])
        {
            headers[name] = value;
        }

        var body = new char[int.Parse(headers.GetValueOrDefault("Content-Length", "0"), CultureInfo.InvariantCulture)];
        if (body.Length > 0)
        {
            await reader.ReadBlockAsync(body);
        }

        Reply reply;
        lock (_gate)
        {
            string text = Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(body));
            var request = new Received(Requests.Count, start[0], start[1], headers, text);
            Requests.Enqueue(request);
            reply = _answer(request);
            Peak = Math.Max(Peak, Interlocked.Increment(ref _open));
        }

        await Task.Delay(reply.Delay, _stop.Token);
        Interlocked.Decrement(ref _open);
        if (reply.Status != 0)
        {
            string[] head =
            [
                $"HTTP/1.1 {reply.Status} X", $"Content-Length: {reply.Body.Length}", "Connection: close",
                .. reply.Headers,
            ];
            await client.GetStream().WriteAsync(Encoding.Latin1.GetBytes(string.Join("\r\n", head) + "\r\n\r\n"));
            int length = start[0] == "HEAD" ? 0 : Math.Min(reply.Body.Length, reply.CutAfter ?? int.MaxValue);
            await client.GetStream().WriteAsync(reply.Body.AsMemory(0, length));
            await Task.Delay(reply.Stalls ? Timeout.Infinite : 0, _stop.Token);
        }
    }
}
