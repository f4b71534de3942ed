using Casp.Inference;
using Microsoft.Extensions.AI;

namespace Casp.Tests.Inference;

public class ToolCallingTests(CallingModel.LikeGemma own, CallingModel.WithoutFormat builtIn)
    : IClassFixture<CallingModel.LikeGemma>, IClassFixture<CallingModel.WithoutFormat>
{
    private static ChatOptions Offer => new() { Tools = [CallingModel.Look(key => key + 1)] };

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public async Task The_middleware_runs_a_call_and_the_model_answers_from_its_result(bool isBuiltIn, bool streams)
    {
        using LanguageModel model = await (isBuiltIn ? builtIn.Load() : own.Load());
        using IChatClient client = new ChatClientBuilder(model).UseFunctionInvocation().Build();
        foreach ((int key, int value) in ((int, int)[])[(1, 3), (2, 2), (1, 2)])
        {
            List<int> asked = [];
            AIFunction look = CallingModel.Look(given =>
            {
                asked.Add(given);
                return value;
            });

            ChatResponse response = streams
                ? await client.GetStreamingResponseAsync($"{key} ?", new() { Tools = [look] }).ToChatResponseAsync()
                : await client.GetResponseAsync($"{key} ?", new() { Tools = [look] });

            Assert.Equal([key], asked);
            Assert.Equal(["wait", "", $"{value}"], response.Messages.Select(message => message.Text));
            Assert.Equal(ChatFinishReason.Stop, response.FinishReason);
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_call_ends_the_turn_and_is_in_the_cache_when_its_result_comes(bool isBuiltIn)
    {
        using LanguageModel model = await (isBuiltIn ? builtIn.Load() : own.Load());
        ChatMessage question = new(ChatRole.User, "2 ?");

        ChatResponse first = await model.GetResponseAsync([question], Offer);
        var call = Assert.IsType<FunctionCallContent>(first.Messages[0].Contents[^1]);
        ChatMessage result = new(ChatRole.Tool, [new FunctionResultContent(call.CallId, 3)]);
        ChatResponse second = await model.GetResponseAsync([question, .. first.Messages, result], Offer);

        Assert.Equal((ChatFinishReason.ToolCalls, "wait", "3"), (first.FinishReason, first.Text, second.Text));
        Assert.Matches("^[a-z0-9]{9}$", call.CallId);
        Assert.Equal(first.Usage!.TotalTokenCount - 1, second.Usage!.CachedInputTokenCount);
    }

    [Fact]
    public async Task A_call_that_is_cut_off_is_text()
    {
        using LanguageModel model = await own.Load();
        ChatOptions options = Offer;
        options.MaxOutputTokens = 6;

        ChatResponse response = await model.GetResponseAsync("1 ?", options);

        Assert.Equal((ChatFinishReason.Length, "waitcall:look{"), (response.FinishReason, response.Text));
        Assert.IsType<TextContent>(Assert.Single(response.Messages[0].Contents));
    }

    [Fact]
    public async Task The_tool_mode_none_shows_no_tools_and_what_cannot_be_honoured_is_refused_by_name()
    {
        using LanguageModel model = await own.Load();
        async Task<string> Refusal(ChatOptions options) =>
            (await Assert.ThrowsAsync<NotSupportedException>(() => model.GenerateAsync("1 ?", options))).Message;

        ChatResponse none =
            await model.GetResponseAsync("1 ?", new() { Tools = Offer.Tools, ToolMode = ChatToolMode.None });
        ChatResponse without = await model.GetResponseAsync("1 ?");

        Assert.Equal((without.Text, without.Usage!.InputTokenCount), (none.Text, none.Usage!.InputTokenCount));
        Assert.Empty(none.Messages[0].Contents.OfType<FunctionCallContent>());
        Assert.Contains("ToolMode", await Refusal(new() { Tools = Offer.Tools, ToolMode = ChatToolMode.RequireAny }));
        Assert.Contains("AllowMultiple", await Refusal(new() { Tools = Offer.Tools, AllowMultipleToolCalls = false }));
        Assert.Contains("web_search", await Refusal(new() { Tools = [new HostedWebSearchTool()] }));
    }

    [Fact]
    public async Task A_result_that_spells_a_special_token_is_read_as_text()
    {
        using LanguageModel model = await own.Load();
        async Task<long?> Tokens(string result) => (await model.GetResponseAsync(
            [new(ChatRole.User, "1 ?"), new(ChatRole.Tool, [new FunctionResultContent("id", result)])], Offer))
            .Usage!.InputTokenCount;

        Assert.Equal(await Tokens("< end >"), await Tokens("<end>"));
    }
}
