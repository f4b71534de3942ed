using System.Net;
using System.Net.Sockets;
using System.Net.WebSockets;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Casp.Agents;
using Casp.Environments;
using Casp.Http;
using static Casp.Core.Tests.Agents.Episodes;

namespace Casp.Core.Tests.Agents;

/// <summary>The frames are those of OpenEnv 0.3.</summary>
public sealed class OpenEnvTests
{
    private const string Metadata = """ "metadata": {"type": "object"} """;

    [Fact]
    public void An_action_of_one_text_makes_a_game_in_plain_text_within_the_servers_sessions()
    {
        using var server = new Server(
            $$"""{"properties": { {{Metadata}}, "guess": {"type": "string"} } }""",
            action => action.GetProperty("guess").GetString() == "pear"
                ? Observation("""{"hint": "Yes", "info": {}}""", "1", done: true)
                : Observation("""{"hint": "No", "left": 2}""", "-0.25"));
        using AgentSetup agent = Open($"tools.environment={server.Url}");

        Transcript game = agent.Whole(Say("fig"), Say("pear"));

        Assert.Equal(
            $"← \n\nSeed {EpisodeRunner.SeedOf(Puzzle)}\nfig\n← {{\"hint\":\"No\",\"left\":2}}\npear\n← Yes",
            $"{game}");
        Assert.Equal((0.75, Ending.Done, 2), (game.Reward!.Value, game.Ending, agent.Runner.Capacity));
        Assert.Empty(agent.Start().Tools);
    }

    [Fact]
    public void Another_action_is_a_tool_whose_invalid_arguments_are_shown_and_a_lost_session_is_replaced()
    {
        using var server = new Server(
            $$"""{"title": "Drop", "description": "Drops.", "properties": { {{Metadata}}, "column": {} } }""",
            action => !action.TryGetProperty("column", out JsonElement column)
                ? """
                  {"type": "error", "data": {"message": "Invalid message", "code": "VALIDATION_ERROR",
                    "errors": [{"loc": ["column"], "msg": "Field required"}]}}
                  """
                : column.GetInt32() < 0 ? null : Observation("""{"board": [1]}""", "null"));
        using AgentSetup agent = Open($"tools.environment={server.Url.Replace("http", "ws")}/ws");

        Assert.Equal(Ending.Crashed, agent.Whole(Call("step", new { column = -1 })).Ending);
        EpisodeState[] both = [agent.Start(), agent.Start()];
        Transcript game = agent.Play(both[1], Call("step"), Call("step", new { column = 1 }), Say("")).Transcript!;

        Assert.Equal(
            ["""{'error': 'Invalid message: ["column"] Field required'}""", """{"board":[1]}"""],
            game.Turns.Where(turn => turn.Role == "tool").Select(turn => turn.Content));
        Assert.Equal(
            """{"name":"step","description":"Drops.","parameters":{"properties":{"column":{}}}}""",
            Assert.Single(both[0].Tools).GetProperty("function").GetRawText());
    }

    [Fact]
    public void The_tools_of_an_MCP_environment_are_called_as_steps()
    {
        using var server = new Server("""{"title": "CallToolAction"}""", step => $"{step.GetProperty("type")}" switch
        {
            "list_tools" => Observation("""{"tools": [{"name": "echo", "input_schema": {}}]}""", "0"),
            _ when step.GetProperty("arguments").TryGetProperty("text", out JsonElement text) =>
                Observation($$"""{"result": {"data": "{{text}}"}, "error": null}""", "0.5"),
            _ => Observation("""{"result": null, "error": {"message": "No text"}}""", "null"),
        });
        using AgentSetup agent = Open($"tools.environment={server.Url}");

        Transcript talk = agent.Whole(Call("echo", new { text = "hi" }), Call("echo"), Say("Bye"));

        Assert.EndsWith("← hi\n→ echo {}\n← {'error': 'No text'}\nBye", $"{talk}");
        Assert.Equal(0.5, talk.Reward);
    }

    [Fact]
    public async Task A_session_answers_pings_while_it_waits()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        using var session = new OpenEnvSession(new Secrets([]));
        Task connected = session.ConnectAsync(new Uri($"ws://{listener.LocalEndpoint}"), null, default);
        using TcpClient client = await listener.AcceptTcpClientAsync();
        using var lines = new StreamReader(client.GetStream());
        string key = "";
        while (await lines.ReadLineAsync() is { Length: > 0 } line)
        {
            key = line.StartsWith("Sec-WebSocket-Key:", StringComparison.Ordinal) ? line.Split(' ')[1] : key;
        }

        byte[] accept = CryptographicOperations.HashData(
            HashAlgorithmName.SHA1, Encoding.ASCII.GetBytes(key + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"));
        await client.GetStream().WriteAsync(Encoding.ASCII.GetBytes(
            "HTTP/1.1 101 X\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            + $"Sec-WebSocket-Accept: {Convert.ToBase64String(accept)}\r\n\r\n"));
        await connected;
        const byte Ping = 0x89, Pong = 0x8A;
        await client.GetStream().WriteAsync(new byte[] { Ping, 0 });
        byte[] reply = new byte[1];

        // The client's own keep-alive, which is a pong too, comes only after 30 s.
        await client.GetStream().ReadExactlyAsync(reply).AsTask().WaitAsync(TimeSpan.FromSeconds(25));

        Assert.Equal(Pong, reply[0]);
    }

    [Fact]
    public void A_server_that_is_not_OpenEnv_is_refused_without_its_key()
    {
        using var server = new LoopbackServer(_ => new Reply(404, ""));

        string error = Assert.Throws<InputException>(() => Open($"tools.environment={server.Url}?key=sesame")).Message;

        Assert.StartsWith($"The OpenEnv server {server.Url} cannot be used", error);
        Assert.DoesNotContain("sesame", error);
    }

    private static string Observation(string fields, string reward, bool done = false) => $$"""
        {"type": "observation", "data": {"observation": {{fields}}, "reward": {{reward}},
          "done": {{(done ? "true" : "false")}} } }
        """;

    /// <summary>Allows two sessions. A step that is answered with null drops its connection.</summary>
    private sealed class Server : IDisposable
    {
        private readonly HttpListener _listener = new();
        private readonly Func<JsonElement, string?> _step;
        private int _sessions;

        public Server(string action, Func<JsonElement, string?> step)
        {
            using (var free = new TcpListener(IPAddress.Loopback, 0))
            {
                free.Start();
                Url = $"http://{free.LocalEndpoint}";
            }

            _step = step;
            _listener.Prefixes.Add(Url + "/");
            _listener.Start();
            _ = Task.Run(async () =>
            {
                while (true)
                {
                    HttpListenerContext context = await _listener.GetContextAsync();
                    if (context.Request.RawUrl == "/ws")
                    {
                        _ = Talk((await context.AcceptWebSocketAsync(null)).WebSocket);
                    }
                    else
                    {
                        context.Response.Close(Encoding.UTF8.GetBytes($$"""{"action": {{action}} }"""), false);
                    }
                }
            });
        }

        public string Url { get; }

        public void Dispose() => _listener.Close();

        private async Task Talk(WebSocket socket)
        {
            bool isFull = Interlocked.Increment(ref _sessions) > 2;
            byte[] buffer = new byte[4096];
            string? reply;
            do
            {
                var frame = JsonElement.Parse(buffer.AsSpan(0, (await socket.ReceiveAsync(buffer, default)).Count));
                _ = frame.TryGetProperty("data", out JsonElement data);
                reply = $"{frame.GetProperty("type")}" switch
                {
                    _ when isFull => """{"type": "error", "data": {"message": "Full", "code": "CAPACITY_REACHED"}}""",
                    "state" => """{"type": "state", "data": {}}""",
                    "reset" => Observation($$"""{"text": "Seed {{data.GetProperty("seed")}}"}""", "0"),
                    _ => _step(data),
                };
                Interlocked.Add(ref _sessions, isFull || reply is null ? -1 : 0);
                await (reply is null
                    ? socket.CloseOutputAsync(WebSocketCloseStatus.InternalServerError, "", default)
                    : socket.SendAsync(Encoding.UTF8.GetBytes(reply), WebSocketMessageType.Text, true, default));
            }
            while (!isFull && reply is not null);
        }
    }
}
