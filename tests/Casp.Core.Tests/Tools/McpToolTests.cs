using System.Diagnostics;
using System.Text.Json;
using Casp.Tools;
using static Casp.Core.Tests.Tools.ToolFixture;

namespace Casp.Core.Tests.Tools;

public sealed class McpToolTests : IDisposable
{
    // The reference server would listen on every interface. This keeps it to a free port of loopback, and prints that.
    private const string OnLoopback = """
        const { Server } = require("net");
        const listen = Server.prototype.listen;
        Server.prototype.listen = function () {
          return listen.call(this, 0, "127.0.0.1", () => console.log("port " + this.address().port));
        };
        """;

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [SkippableFact]
    public void The_reference_server_works_by_its_command_and_ends_with_the_toolbox()
    {
        string id = _folder.Path("id");
        using (Toolbox toolbox = Open([$"mcp:echo $$ >'{id}'; exec node '{Server()}' stdio"]))
        {
            AssertWorks(toolbox);
        }

        AssertEnds(File.ReadAllText(id));
    }

    [SkippableFact]
    public void The_reference_server_works_by_its_URL_and_its_end_is_an_error_for_the_model()
    {
        string preload = _folder.Write("loopback.cjs", OnLoopback);
        using Process server = Process.Start(Programs.StartInfo("node", "-r", preload, Server(), "streamableHttp"))!;
        try
        {
            string line;
            do
            {
                line = server.StandardOutput.ReadLine() ?? throw new IOException(server.StandardError.ReadToEnd());
            }
            while (!line.StartsWith("port ", StringComparison.Ordinal));
            using Toolbox toolbox = Open([$"http://127.0.0.1:{line[5..]}/mcp?key=a-long-secret"]);

            AssertWorks(toolbox);
            Assert.Equal("Echo: ***", toolbox.Ask("echo", new { message = "a-long-secret" }));
            server.Kill();
            server.WaitForExit();
            Assert.StartsWith("{'error': ", toolbox.Ask("echo", new { message = "Hello" }));
        }
        finally
        {
            server.Kill();
        }
    }

    [Fact]
    public void The_keys_in_a_URL_are_sent_and_never_shown()
    {
        using var server = new LoopbackServer(request => new Reply(401, $"{request.Target} {request.Authorization}"));
        string url = server.Url.Replace("//", "//me:hunter2@", StringComparison.Ordinal)
            + "/hunter2-hunter2-hunter2/mcp?key=hunter3";

        string refusal = Assert.Throws<InputException>(() => Open([url])).ToString();

        Assert.Contains($"The MCP server {server.Url} cannot be used", refusal);
        Assert.Contains("401", refusal);
        Assert.DoesNotMatch("hunter|bWU6", refusal);
        Assert.Equal("Basic bWU6aHVudGVyMg==", server.Requests.First().Authorization);
        Assert.Equal("/hunter2-hunter2-hunter2/mcp?key=hunter3", server.Requests.First().Target);
        Assert.DoesNotContain("hunter", Refusal(["http://me:hunter2@:x/"]) + Refusal(["ftp://me:hunter2@host/a.py"]));
    }

    [Fact]
    public void A_command_that_ends_at_once_is_refused() => Assert.Equal(
        "The MCP server mcp:exit… cannot be used: it ended with exit code 3.", Refusal(["mcp:exit 3"]));

    private static string Server()
    {
        SlowTests.Mark();
        Programs.Find("node");
        string? script = Environment.GetEnvironmentVariable("CASP_MCP_SERVER");
        Skip.If(
            string.IsNullOrEmpty(script),
            "Set CASP_MCP_SERVER to dist/index.js of npm's @modelcontextprotocol/server-everything.");
        return script!;
    }

    private static void AssertWorks(Toolbox toolbox)
    {
        JsonElement schema = toolbox.Functions.Single(tool => tool.Name == "echo").JsonSchema;
        ToolResult[] results = toolbox.CallAsync(
            [Call("echo", new { message = "é 😀" }), Call("get-sum", new { a = 2, b = 3 }), Call("get-sum")]).Await();

        Assert.Equal("message", schema.GetProperty("required")[0].GetString());
        Assert.Equal([false, false, true], results.Select(result => result.Failed));
        Assert.Equal(["Echo: é 😀", "The sum of 2 and 3 is 5."], results[..2].Select(result => result.Text));
        Assert.Contains("[content of the type image is left out]", toolbox.Ask("get-tiny-image"));
    }
}
