using Casp.Endpoints;
using Casp.Evaluation;
using Casp.Problems;
using Casp.Recipes;

namespace Casp.Core.Tests.Endpoints;

public sealed class EndpointResponderTests
{
    private static readonly Problem Sum = new("sum", "1 + 1 = ?", "2");
    private readonly List<string> _log = [];
    private readonly Dictionary<int, string> _texts = [];

    [Theory]
    [InlineData("", "/v1/chat/completions")]
    [InlineData("/v1/", "/v1/chat/completions")]
    [InlineData("/v1/chat/completions", "/v1/chat/completions")]
    [InlineData("/v1beta/openai", "/v1beta/openai/chat/completions")]
    [InlineData("/proxy", "/proxy/v1/chat/completions")]
    [InlineData("/proxy?api-version=3", "/proxy/chat/completions?api-version=3")]
    public void Finds_the_route(string given, string route)
    {
        using var server = new LoopbackServer(r => r.Target == route ? ChatServer.Seeds(r) : new Reply(404, ""));
        Ask(server.Url + given, [0, 1]);
        Assert.Equal(2, _texts.Count);
    }

    [Theory]
    [InlineData(
        "chat", "messages", """[{"role":"system","content":"S"},{"role":"user","content":"1 \u002B 1 = ? Go"}]""")]
    [InlineData("completions", "prompt", "\"S\\n\\n1 \\u002B 1 = ? Go\"")]
    public void Sends_the_prompt_settings(string api, string field, string expected)
    {
        using var server = new LoopbackServer(r => ChatServer.Seeds(r));
        Ask(server.Url, [0], $"endpoint.api={api}", "prompt.system=S", "prompt.suffix= Go", "rollout.max_tokens=9");
        Received request = Assert.Single(server.Requests);
        Assert.Equal(expected, request.Json.GetProperty(field).GetRawText());
        Assert.Equal(9, request.Json.GetProperty("max_tokens").GetInt32());
        Assert.Equal(0.5, request.Json.GetProperty("temperature").GetDouble());
    }

    [Theory]
    [InlineData(200, 8)]
    [InlineData(200, 3)]
    [InlineData(200, 1)]
    [InlineData(400, 1)]
    [InlineData(500, 1)]
    public void Every_sample_has_its_own_seed_however_n_is_treated_and_across_resumes(int status, int most)
    {
        using var server = new LoopbackServer(r => status != 200 && ChatServer.Count(r) > 1
            ? new Reply(status, """{"error": {"message": "Only one completion choice is allowed"}}""")
            : ChatServer.Seeds(r, most));
        Ask(server.Url, [2, 3, 7]);
        Ask(server.Url, [.. Enumerable.Range(0, 20).Except([2, 3, 7])]);
        Assert.Equal(20, _texts.Values.Distinct().Count());
    }

    [Fact]
    public void Drops_the_fields_that_a_server_refuses()
    {
        using var server = new LoopbackServer(r =>
            r.Json.TryGetProperty("max_tokens", out _) ? new Reply(400, "Use max_completion_tokens instead.")
            : r.Json.TryGetProperty("seed", out _) ? new Reply(422, "Unknown field seed")
            : ChatServer.Choices("2"));
        Ask(server.Url, [0, 1, 2]);
        Assert.Equal(2 + 3, server.Requests.Count);
        Assert.Contains("refuses seeds", Assert.Single(_log));
    }

    [Fact]
    public void Concurrency_is_bounded()
    {
        using var server = new LoopbackServer(r => ChatServer.Seeds(r) with { Delay = TimeSpan.FromMilliseconds(100) });
        Ask(server.Url, [.. Enumerable.Range(0, 12)], "endpoint.concurrency=3", "endpoint.samples_per_request=1");
        Assert.InRange(server.Peak, 2, 3);
    }

    [Fact]
    public void Outlasts_every_passing_failure_and_obeys_Retry_After()
    {
        Reply good = ChatServer.Choices("2");
        Reply[] script =
        [
            new(429, "", "Retry-After: 1"), new(503, "<html>", "Retry-After: Mon, 01 Jan 2001 00:00:00 GMT"),
            Reply.Drop,
            good with { CutAfter = 9 }, new(200, "{\"choices\": [{"), new(200, """{"error": "busy"}"""),
            good with { CutAfter = 9, Stalls = true }, good,
        ];
        using var server = new LoopbackServer(r => script[Math.Min(r.Number, script.Length - 1)]);
        Ask(server.Url, [0], "endpoint.retries=9", "endpoint.timeout_seconds=2");
        Assert.Equal("2", _texts[0]);
        Assert.Contains(_log, line => line.Contains("in 1 s") && line.Contains("HTTP 429"));
        Assert.Contains(_log, line => line.Contains("endpoint.timeout_seconds"));
    }

    [Theory]
    [InlineData(500, 3, "goes on")]
    [InlineData(401, 1, "OPENAI_API_KEY")]
    [InlineData(400, 2, "rollout.max_tokens")]
    [InlineData(307, 1, "endpoint.url")]
    public void A_lasting_failure_throws_and_yields_no_response(int status, int requests, string cure)
    {
        using var server = new LoopbackServer(_ => new Reply(status, "no\u001b[2J"));
        Exception error = Assert.ThrowsAny<Exception>(() => Ask(server.Url, [0], "endpoint.retries=2"));
        Assert.Contains(cure, error.Message);
        Assert.DoesNotContain('\u001b', error.Message);
        Assert.Equal(requests, server.Requests.Count);
        Assert.Empty(_texts);
    }

    [Fact]
    public void Cancelling_ends_a_request_that_hangs()
    {
        using var stop = new CancellationTokenSource();
        using var server = new LoopbackServer(_ =>
        {
            stop.CancelAfter(1);
            return Reply.Drop with { Delay = Timeout.InfiniteTimeSpan };
        });
        Assert.ThrowsAny<OperationCanceledException>(
            () => Ask(Recipe.Default.With("endpoint.url", server.Url), [0], stop.Token));
    }

    private void Ask(string url, int[] indices, params string[] keys) => Ask(
        keys.Aggregate(Recipe.Default.With("endpoint.url", url), (recipe, key) => recipe.Assign(key)),
        indices,
        CancellationToken.None);

    private void Ask(Recipe recipe, int[] indices, CancellationToken cancel) =>
        new EndpointResponder(new EndpointAddress(recipe.Settings.Endpoint), recipe.Settings, n => _log.Add(n.Text))
        {
            FirstWait = TimeSpan.FromMilliseconds(1),
        }.Respond(
            [new ResponseRequest(Sum, indices)], 0.5, (_, index, response) => _texts.Add(index, response.Text), cancel);
}
