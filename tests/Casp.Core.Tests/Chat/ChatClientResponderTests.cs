using System.Text.Json;
using Casp.Chat;
using Casp.Evaluation;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Recipes;
using Microsoft.Extensions.AI;
using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.Caching.Memory;
using Microsoft.Extensions.Options;

namespace Casp.Core.Tests.Chat;

public sealed class ChatClientResponderTests
{
    private static readonly Problem Sum = new("sum", "1 + 1 = ?", "2");
    private readonly List<string> _log = [];

    [Fact]
    public void Sends_the_recipes_settings_and_reads_the_usage()
    {
        using var client = new FakeClient(_ => new ChatResponse(
            new ChatMessage(ChatRole.Assistant, [new TextReasoningContent("Hm."), new TextContent("2")]))
        {
            Usage = new() { OutputTokenCount = 7 },
        });

        Response[] responses = Ask(
            client, 1, "model=m", "prompt.system=S", "prompt.suffix= Go", "prompt.thinking=false",
            "rollout.max_tokens=9", "rollout.top_p=0.75", "rollout.top_k=5", "rollout.stop=[END]");

        Asked asked = Assert.Single(client.Requests);
        ChatOptions sent = asked.Options;
        Assert.Equal(["system: S", "user: 1 + 1 = ? Go"], asked.Messages.Select(m => $"{m.Role}: {m.Text}"));
        Assert.Equal(("m", 0.5f, 0.75f), (sent.ModelId, sent.Temperature!.Value, sent.TopP!.Value));
        Assert.Equal((5, 9), (sent.TopK!.Value, sent.MaxOutputTokens!.Value));
        Assert.Equal(["END"], sent.StopSequences!);
        Assert.Equal(ReasoningEffort.None, sent.Reasoning!.Effort);
        Assert.Equal([new Response("<think>Hm.</think>2", 7, true)], responses);
    }

    [Fact]
    public void A_cache_keeps_samples_apart_and_serves_them_again()
    {
        using var inner = new FakeClient(asked => FakeClient.Says($"{asked.Number}"));
        var cache = new MemoryDistributedCache(Options.Create(new MemoryDistributedCacheOptions()));
        using IChatClient client = new ChatClientBuilder(inner).UseDistributedCache(cache).Build();

        Response[] first = Ask(client, 4, "endpoint.concurrency=1");
        Response[] more = Ask(client, 6);

        Assert.Equal(first, more[..4]);
        Assert.Equal(6, more.Distinct().Count());
        Assert.Equal(6, inner.Requests.Count);
    }

    [Theory]
    [InlineData("It is", "length", "seed=0", "<think>It is", "unfinished thought")]
    [InlineData("It is", "length", "endpoint.opens_thought=false", "It is", "sampling defaults")]
    [InlineData("2}", "stop", "prompt.prefill=So {", "So {2}", "continues the prefill")]
    [InlineData("<a>2", "stop", "rollout.stop=[</a>]", "<a>2</a>", "what ended a response")]
    [InlineData("2 END 3", "stop", "rollout.stop=[END]", "2 ", "sampling defaults")]
    public void Restores_a_response_as_a_servers(string said, string reason, string key, string text, string caveat)
    {
        using var client = new FakeClient(_ => FakeClient.Says(said, new ChatFinishReason(reason)));

        Assert.All(Ask(client, 2, key), each => Assert.Equal(new Response(text, null, reason == "stop"), each));
        Assert.Single(_log, line => line.Contains(caveat, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Tools_are_shown_and_their_calls_can_be_verified(bool broken)
    {
        var problem = new Problem("call", "Add.", "") { Tools = [JsonElement.Parse("""{"name":"add"}""")] };
        var arguments = new Dictionary<string, object?> { ["x"] = 1 };
        using var inner = new FakeClient(asked => new ChatResponse(new ChatMessage(
            ChatRole.Assistant,
            [
                new FunctionCallContent("a", asked.Options.Tools![0].Name, arguments)
                {
                    Exception = broken ? new JsonException() : null,
                },
            ])));
        using IChatClient client = new ChatClientBuilder(inner).UseFunctionInvocation().Build();

        CallsRead read = new ToolCallReader().Read(Ask(client, problem, 1, [], CancellationToken.None)[0].Text);

        Assert.Equal(broken, read.IsBroken);
        Assert.Equal(broken ? "" : """add{"x":1}""", string.Concat(read.Calls.Select(c => c.Name + c.Arguments)));
    }

    [Fact]
    public void As_many_calls_overlap_as_the_key_allows()
    {
        var full = new TaskCompletionSource();
        using var client = new FakeClient(async asked =>
        {
            if (asked.Number == 3)
            {
                full.SetResult();
            }

            await full.Task;
            await Task.Yield();
            return FakeClient.Says("2");
        });

        Assert.Equal(40, Ask(client, 40, "endpoint.concurrency=3").Length);
        Assert.InRange(client.Loads.Max(), 2, 3);
    }

    [Fact]
    public void Passing_failures_and_a_full_context_are_tried_again()
    {
        using var client = new FakeClient(asked => asked.Number switch
        {
            1 => throw new HttpRequestException("reset"),
            2 => new ChatResponse(),
            3 => new ChatResponse(new ChatMessage(ChatRole.Assistant, [new ErrorContent("busy")])),
            4 => throw new ProviderException(400, "The context length is 100 tokens, with 60 in the messages"),
            _ => FakeClient.Says($"{asked.Options.MaxOutputTokens}"),
        });

        Assert.Equal("40", Assert.Single(Ask(client, 1)).Text);
        Assert.Equal(3, _log.Count(line => line.StartsWith("Trying again", StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData(503, 3, typeof(IOException))]
    [InlineData(401, 1, typeof(InputException))]
    public void A_failure_is_never_a_response(int status, int requests, Type error)
    {
        using var client = new FakeClient(ChatResponse (_) => throw new ProviderException(status));

        Exception thrown = Assert.Throws(error, () => Ask(client, 1, "endpoint.retries=2"));

        Assert.Contains($"problem 'sum' with HTTP {status}", thrown.Message);
        Assert.Equal(requests, client.Requests.Count);
    }

    [Theory]
    [InlineData("seed=0", "problem 'sum': The chat client's reply holds content of the type image/png")]
    [InlineData("rollout.distinct=true", "rollout.distinct")]
    [InlineData("prompt.style=plain", "prompt.style")]
    public void Refuses_what_it_cannot_do(string key, string complaint)
    {
        using var client = new FakeClient(_ => new ChatResponse(
            new ChatMessage(ChatRole.Assistant, [new DataContent(new byte[] { 1 }, "image/png")])));

        Assert.Contains(complaint, Assert.Throws<InputException>(() => Ask(client, 1, key)).Message);
    }

    [Fact]
    public void Cancelling_leaves_no_call_under_way()
    {
        using var stop = new CancellationTokenSource();
        using var client = new FakeClient(asked =>
        {
            stop.CancelAfter(1);
            return FakeClient.Hang(asked);
        });

        Assert.ThrowsAny<OperationCanceledException>(() => Ask(client, Sum, 40, [], stop.Token));
        Assert.Equal(0, client.Running);
    }

    private Response[] Ask(IChatClient client, int samples, params string[] keys) =>
        Ask(client, Sum, samples, keys, CancellationToken.None);

    private Response[] Ask(IChatClient client, Problem problem, int samples, string[] keys, CancellationToken cancel)
    {
        SortedDictionary<int, Response> responses = [];
        Settings settings = keys.Aggregate(Recipe.Default, (recipe, key) => recipe.Assign(key)).Settings;
        new ChatClientResponder(client, settings, note => _log.Add(note.Text))
        {
            FirstWait = TimeSpan.FromMilliseconds(1),
        }.Respond(
            [new ResponseRequest(problem, [.. Enumerable.Range(0, samples)])],
            0.5,
            (_, index, response) => responses.Add(index, response),
            cancel);
        return [.. responses.Values];
    }
}
