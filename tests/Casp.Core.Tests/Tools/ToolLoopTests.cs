using Casp.Core.Tests.Chat;
using Casp.Tools;
using Microsoft.Extensions.AI;
using static Casp.Core.Tests.Tools.ToolFixture;

namespace Casp.Core.Tests.Tools;

public sealed class ToolLoopTests : IDisposable
{
    private static readonly ChatMessage[] Question = [new(ChatRole.User, "What is 6 * 7?")];

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task The_model_sees_each_result_and_goes_on_until_it_makes_no_call()
    {
        using Toolbox toolbox = Sql();
        using var model = new FakeClient(asked => asked.Number switch
        {
            1 => Turn(new TextContent("Let me see."), Query("a", "SELECT x"), new FunctionCallContent("b", "calc")),
            2 => Turn(Query("c", "SELECT 6 * 7 AS n")),
            _ => Turn(new TextContent("42")),
        });
        List<string> shown = [];
        ToolLoop loop = new(Streaming(model), toolbox, maxRounds: 2)
        {
            OnText = shown.Add,
            OnCalls = turn => shown.Add($"{ToolLoop.CallsIn(turn).Length} calls"),
            OnResult = result => shown.Add(result.Call.CallId),
        };

        ToolAnswer answer = await loop.AnswerAsync(Question);

        Assert.Equal(["Let me see.", "2 calls", "a", "b", "1 calls", "c", "42"], shown.Where(text => text.Length > 0));
        Assert.Equal(
            ["a {'error': 'no such column: x'}", "b {'error': 'Tool calc not found.'}", "c n\n42"],
            model.Requests.Last().Messages.SelectMany(message => message.Contents).OfType<FunctionResultContent>()
                .Select(result => $"{result.CallId} {result.Result}"));
        Assert.Equal(
            "assistant tool tool assistant tool assistant",
            string.Join(' ', answer.Turns.Select(t => t.Role)));
        Assert.Equal([true, true, false], answer.Results.Select(result => result.Failed));
        Assert.Equal(("42", false, 15L), (answer.Last.Text, answer.IsOutOfRounds, answer.Usage.OutputTokenCount ?? 0));
        Assert.All(model.Requests, asked => Assert.Equal("sql", Assert.Single(asked.Options.Tools!).Name));
    }

    [Fact]
    public async Task Calls_after_the_last_round_are_neither_run_nor_remembered()
    {
        using Toolbox toolbox = Sql();
        using var model = new FakeClient(asked => Turn(Query($"{asked.Number}", "SELECT 1")));

        ToolAnswer answer = await new ToolLoop(Streaming(model), toolbox, maxRounds: 2).AnswerAsync(Question);

        Assert.True(answer.IsOutOfRounds);
        Assert.Equal((3, 2), (model.Requests.Count, answer.Results.Count));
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
    private Toolbox Sql() => Open(["sql"], $"sql.database={_folder.Write("empty.db", "")}");
}
