using System.Diagnostics;
using Casp.Evaluation;

namespace Casp.Tests.Http;

public sealed class EndpointCommandTests : IDisposable
{
    private const string Key = "sk-made-up-for-this-test";

    private readonly TempFolder _folder = new();

    private string Out => _folder.Path("eval");

    [Fact]
    public void A_failure_keeps_what_was_finished_and_the_same_command_completes_it()
    {
        using var server = new LoopbackServer(r => r.Number == 5 ? new Reply(503, "") : ChatServer.Choices("2"));
        string[] args = [.. Arguments(server.Url), "--set", "endpoint.concurrency=1"];
        Assert.Equal(1, Command.Run(args).Exit);
        Assert.Equal(5, EvaluationFolder.ReadSamples(Out).Count());
        Assert.Equal(0.5, Command.Succeed(args).Json.GetProperty("pass_at_k").GetProperty("1").GetDouble());
        Assert.Equal(8 + 1, server.Requests.Count);
        Assert.Contains("model has changed", Command.Refuse([.. args.Select(arg => arg == "served" ? "other" : arg)]));
    }

    [Theory]
    [InlineData("http://HOST", Key)]
    [InlineData($"http://HOST/{Key}/v1", Key)]
    [InlineData($"http://HOST/v1?key={Key}", null)]
    [InlineData($"http://me:{Key}@HOST", null)]
    public void The_key_is_sent_but_never_printed_or_saved(string url, string? variable)
    {
        static string Echo(Received r) => $"{r.Target} {r.Authorization} {Key}";
        using var server = new LoopbackServer(
            r => r.Number < 7 ? ChatServer.Choices(Echo(r)) : new Reply(401, Echo(r)));
        ProcessStartInfo start = Command.StartInfo(
            [.. Arguments(url.Replace("http://HOST", server.Url).Replace("HOST", new Uri(server.Url).Authority)),
                "--set", "endpoint.concurrency=1"]);
        start.Environment["OPENAI_API_KEY"] = variable;
        start.Environment["CASP_DEBUG"] = "1";
        Command command = Command.Spawn(start);
        Assert.Contains("HTTP 401", command.Error);
        Received first = server.Requests.First();
        Assert.True(first.Authorization is not null || first.Target.Contains(Key));
        string everything =
            command.Out + command.Error + string.Concat(Directory.GetFiles(Out).Select(File.ReadAllText));
        Assert.Contains("***", everything);
        Assert.DoesNotContain(Key, everything);
        Assert.DoesNotContain(first.Authorization?.Split(' ')[1] ?? Key, everything);
    }

    [SkippableFact]
    public void Libtorch_is_not_loaded()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "Asks the GNU loader what it loads.");
        using var server = new LoopbackServer(_ => ChatServer.Choices("2"));
        ProcessStartInfo start = Command.StartInfo(Arguments(server.Url));
        start.Environment["LD_DEBUG"] = "files";
        Command command = Command.Spawn(start);
        Assert.Equal(0, command.Exit);
        Skip.IfNot(command.Error.Contains("libcoreclr"), "This loader does not say.");
        Assert.DoesNotContain("libtorch", command.Error, StringComparison.OrdinalIgnoreCase);
    }

    [Fact]
    public void A_bad_URL_is_refused_without_being_quoted() =>
        Assert.DoesNotContain(Key, Command.Refuse(Arguments($"no url {Key}")));

    public void Dispose() => _folder.Dispose();

    private string[] Arguments(string url) =>
    [
        "eval", "--endpoint", url, "--model", "served", "-n", "4", "--out", Out, "--json",
        "--set", "endpoint.retries=0",
        "--data", _folder.Write("sums.jsonl", """
            {"problem": "1 + 1", "answer": "2"}
            {"problem": "1 + 2", "answer": "3"}
            """),
    ];
}
