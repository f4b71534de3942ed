using System.Text.Json;
using Casp.Chat;
using Casp.Problems;
using Microsoft.Extensions.AI;

namespace Casp.Core.Tests.Chat;

public sealed class ChatMessagesTests
{
    [Fact]
    public void A_conversation_with_calls_comes_back_as_it_went()
    {
        Message[] turns =
        [
            new("system", "Be brief."),
            new("user", "Weather?") { Name = "ann" },
            new("assistant", "")
            {
                Reasoning = "Look it up.",
                ToolCalls = JsonElement.Parse(
                    """[{"id":"a","type":"function","function":{"name":"sky","arguments":{"City":"Köln","n":2}}}]"""),
            },
            new("tool", "rain") { ToolCallId = "a", Name = "sky" },
            new("assistant", "It rains."),
        ];

        IReadOnlyList<Message> back = ChatMessages.FromChat(ChatMessages.ToChat(turns), null);

        Assert.Equal(turns, back);
        Assert.Equal("Look it up.", back[2].Reasoning);
    }

    [Fact]
    public void A_result_without_an_id_takes_that_of_its_call()
    {
        var calls = JsonElement.Parse("""[{"name":"f","arguments":"{\"x\":1}"},{"name":"g"}]""");

        AIContent[] contents =
        [
            .. ChatMessages.ToChat([new("assistant", "") { ToolCalls = calls }, new("tool", "1"), new("tool", "2")])
                .SelectMany(message => message.Contents),
        ];

        FunctionCallContent[] made = [.. contents.OfType<FunctionCallContent>()];
        Assert.Equal("1", $"{made[0].Arguments!["x"]}");
        Assert.NotEqual(made[0].CallId, made[1].CallId);
        Assert.Equal(made.Select(c => c.CallId), contents.OfType<FunctionResultContent>().Select(r => r.CallId));
    }

    [Fact]
    public void Instructions_join_the_system_message_and_each_result_is_a_turn()
    {
        ChatMessage results = new(
            ChatRole.Tool,
            [new FunctionResultContent("a", new { Sum = 3 }), new FunctionResultContent("b", new TextContent("ok"))]);

        Assert.Equal(
            ["system: I\n\nS", """tool: {"sum":3}""", "tool: ok"],
            ChatMessages.FromChat([new(ChatRole.System, "S"), results], "I").Select(m => $"{m.Role}: {m.Content}"));
        Assert.Equal([new("system", "I"), new("user", "U")], ChatMessages.FromChat([new(ChatRole.User, "U")], "I"));
    }

    [Fact]
    public void What_cannot_be_converted_is_refused()
    {
        var image = new DataContent(new byte[] { 1 }, "image/png");
        foreach (AIContent content in new AIContent[] { image, new FunctionResultContent("a", image) })
        {
            ChatMessage[] messages = [new(ChatRole.User, "Hi"), new(ChatRole.User, [new TextContent("See"), content])];
            Assert.StartsWith(
                "Message 2 holds content of the type image/png.",
                Assert.Throws<InputException>(() => ChatMessages.FromChat(messages, null)).Message);
        }

        Assert.Throws<InputException>(() => ChatMessages.ToolsFromChat([new HostedWebSearchTool()]));
        Assert.Throws<InputException>(() => ChatMessages.ToolsToChat([JsonElement.Parse("{}")]));
        Assert.Throws<InputException>(
            () => ChatMessages.ToChat([new("assistant", "") { ToolCalls = JsonElement.Parse("[1]") }]));
    }

    [Fact]
    public void A_tool_keeps_its_schema_with_or_without_the_wrapper()
    {
        const string Bare = """{"name":"f","description":"Adds.","parameters":{"type":"object","required":["x"]}}""";
        const string Wrapped = $$"""{"type":"function","function":{{Bare}}}""";

        IReadOnlyList<AITool> tools = ChatMessages.ToolsToChat([JsonElement.Parse(Bare), JsonElement.Parse(Wrapped)]);

        Assert.Equal([Wrapped, Wrapped], ChatMessages.ToolsFromChat(tools).Select(tool => tool.GetRawText()));
    }
}
