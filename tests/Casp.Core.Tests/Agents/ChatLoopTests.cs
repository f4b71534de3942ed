using Casp.Agents;
using Casp.Core.Tests.Chat;
using Casp.Environments;
using Casp.Problems;
using Microsoft.Extensions.AI;

namespace Casp.Core.Tests.Agents;

public sealed class ChatLoopTests : IDisposable
{
    private static readonly Problem Question = new("1", "What is 6 * 7?", "");

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task The_model_sees_each_result_and_goes_on_until_it_makes_no_call()
    {
        using AgentSetup agent = Sql();
        using var model = new FakeClient(asked => asked.Number switch
        {
            1 => Turn(new TextContent("Let me see."), Query("a", "SELECT x"), new FunctionCallContent("b", "calc")),
            2 => Turn(Query("c", "SELECT 6 * 7 AS n")),
            _ => Turn(new TextContent("42")),
        });
        List<string> shown = [];
        ChatLoop loop = new(Streaming(model), agent.Runner)
        {
            OnText = shown.Add,
            OnCalls = turn => shown.Add($"{turn.Calls.Count} calls"),
            OnAnswer = text => shown.Add(text[..1]),
        };

        ChatAnswer answer = await loop.AnswerAsync([], Question);

        Assert.Equal(["Let me see.", "2 calls", "{", "{", "1 calls", "n", "42"], shown.Where(text => text.Length > 0));
        Assert.Equal(
            ["a {'error': 'no such column: x'}", "b {'error': 'Tool calc not found.'}", "c n\n42"],
            model.Requests.Last().Messages.SelectMany(message => message.Contents).OfType<FunctionResultContent>()
                .Select(result => $"{result.CallId} {result.Result}"));
        Assert.Equal(
            "user assistant tool tool assistant tool assistant",
            string.Join(' ', answer.Turns.Select(t => t.Role)));
        Assert.Equal([true, true, false], answer.Results.Select(result => result.Failed));
        Assert.Equal(("42", 15L), (answer.Transcript.Reply, answer.Usage.OutputTokenCount ?? 0));
        Assert.Equal("3 turns, 3 calls (2 failed), ended with a reply", answer.Transcript.Summary);
        Assert.All(model.Requests, asked => Assert.Equal("sql", Assert.Single(asked.Options.Tools!).Name));
    }

    [Fact]
    public async Task Calls_after_the_last_round_are_neither_run_nor_remembered()
    {
        using AgentSetup agent = Sql();
        using var model = new FakeClient(asked => Turn(Query($"{asked.Number}", "SELECT 1")));

        ChatAnswer answer = await new ChatLoop(Streaming(model), agent.Runner).AnswerAsync([], Question);

        Assert.Equal(Ending.Rounds, answer.Transcript.Ending);
        Assert.Equal((3, 2), (model.Requests.Count, answer.Results.Count()));
        Assert.Equal(2, answer.Turns.SelectMany(turn => turn.Contents).OfType<FunctionCallContent>().Count());
    }

    private static FunctionCallContent Query(string id, string query) =>
        new(id, "sql", new Dictionary<string, object?> { ["query"] = query });

    private static ChatResponse Turn(params AIContent[] contents) =>
        new(new ChatMessage(ChatRole.Assistant, contents)) { Usage = new UsageDetails { OutputTokenCount = 5 } };

    /// <summary>Given only a way to get whole responses, the builder streams them.</summary>
    private static IChatClient Streaming(FakeClient model) => model.AsBuilder()
        .Use((messages, options, inner, cancel) => inner.GetResponseAsync(messages, options, cancel), null)
        .Build();

    /// <summary>To SQLite, an empty file is a database with no tables.</summary>
    private AgentSetup Sql() =>
        Episodes.Open("tools.sources=sql", "tools.max_rounds=2", $"sql.database={_folder.Write("empty.db", "")}");
}
