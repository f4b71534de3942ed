using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Tests.Export;
using Casp.Verifiers;
using Casp.Verifiers.Judging;

namespace Casp.Tests.Http;

/// <summary>The built-in verifier <c>judge</c>, and the retries of a judge in Python.</summary>
public sealed class JudgeServerTests : IDisposable
{
    private const string Rubric = "Give 1 to a response with a 2.";

    private readonly TinyTask _task = new();

    [Fact]
    public void A_judge_is_a_part_of_the_reward_that_survives_a_503_and_is_asked_once_for_equal_responses()
    {
        using var server = new LoopbackServer(request => request.Number == 3 ? new Reply(503, "busy") : Judge(request));

        Command run = Train(server.Url, "--reward", "judge=0.5", "--reward", "math");

        Assert.Contains("A response counts as right if math accepts it", run.Error);
        Assert.All(ResponseLog.Read(_task.Path("run")), each => Assert.Equal(
            (each.Correct ? 1 : 0) + (each.Response.Contains('2') ? 0.5 : 0.125), each.Reward));
        Assert.Equal(server.Requests.Count - 1, server.Requests.Select(request => request.Body).Distinct().Count());
        Assert.InRange(server.Requests.Count, 10, 86);
        Assert.Equal(3, server.Peak);
        Assert.All(server.Requests, request => Assert.Equal("/v1/chat/completions", request.Target));
    }

    [Fact]
    public void A_verdict_that_cannot_be_read_leaves_the_whole_sum_without_a_score()
    {
        using var server = new LoopbackServer(request => Judge(request, readable: response => !response.Contains('2')));

        Train(server.Url, "--reward", "math", "--reward", "judge");

        LoggedResponse[] logged = [.. ResponseLog.Read(_task.Path("run"))];
        Assert.All(logged, each => Assert.Equal(each.Response.Contains('2'), each.Reward is null));
        Assert.Contains(logged, each => each.Reward is null);
    }

    [Theory]
    [InlineData("judge.rubric=null", "A judge needs judge.url")]
    [InlineData("judge.url=http://me:secret@127.0.0.1:1", "with no login or key in it")]
    public void A_judge_that_is_set_up_wrongly_is_refused_before_any_work(string key, string message)
    {
        string error = Command.Refuse([.. Arguments("http://127.0.0.1:1"), "--reward", "judge", "--set", key]);

        Assert.Contains(message, error);
        Assert.DoesNotContain("secret", error);
        Assert.False(Directory.Exists(_task.Path("run")));
    }

    [SkippableFact]
    public void Llama_server_gives_a_score_where_its_model_writes_one_and_none_where_it_does_not()
    {
        Programs.Find("llama-server");
        var problem = new Problem("p", "1 + 1?", "2");
        using var model =
            new PromptedRun(new ExportSource("llama"), "{% for m in messages %}{{ m.content }}{% endfor %}");

        // The weights are random, so a grammar makes the model write the verdict that is due for one response.
        string grammar = $"root ::= \"SCORE-{new JudgePrompt(Rubric, problem, "2", "2").Code}: 0.75\"";
        string[] flags = ["--grammar", grammar, "--override-kv", "llama.context_length=int:2048"];
        using var server = new RealServer("llama-server", model.Export("judge.gguf"), flags);
        using var judge = new BuiltInVerifiers(Recipe.Default.With("verifier", "judge").With("judge.url", server.Url)
            .With("judge.model", RealServer.Model).With("judge.rubric", Rubric).With("judge.max_tokens", 40))
        {
            Log = _ => { },
        };

        Assert.Equal((true, 0.75), (judge.Verify(problem, "2").Correct, judge.Verify(problem, "2").Reward));
        Assert.True(judge.Verify(problem, "3").Unscored);
    }

    [SkippableTheory]
    [InlineData("def", "completions, log_metric, **_", "log_metric('calls', len(calls))", "[1.0] * len(completions)")]
    [InlineData("async def", "completions, **_", "pass", "[1.0] * len(completions)")]
    [InlineData("def", "data_source, solution_str, ground_truth, extra_info", "pass", "1.0")]
    public void A_Python_reward_is_called_again_after_a_failure(string def, string takes, string logs, string gives)
    {
        Programs.Find("python3");
        string script = _task.Folder.Write("judge.py", $"""
            calls = []
            {def} ask({takes}):
                calls.append(1)
                {logs}
                if len(calls) == 1:
                    raise ConnectionError("HTTP 503")
                return {gives}
            """);
        string[] Train(string run) =>
            ["train", _task.RecipeFile, "--out", _task.Path(run), "--reward", $"{script}:ask"];

        Assert.Contains("Trying again in 1 s (1 of 3", Command.Succeed(Train("run")).Error);
        StepRecord first = MetricsLog.Read(_task.Path("run")).First();
        Assert.Equal((1, logs == "pass" ? null : 2), (first.Reward, first["rewards/ask/calls"]));
        Assert.Contains("HTTP 503", Command.Refuse([.. Train("once"), "--set", "reward.retries=0"]));
    }

    public void Dispose() => _task.Dispose();

    private static Reply Judge(Received request, Func<string, bool>? readable = null)
    {
        string asked = request.Json.GetProperty("messages")[1].GetProperty("content").ToString();
        Match block = Regex.Match(asked, @"<response-(\w+)>\n(.*)\n</response");
        string response = block.Groups[2].Value;
        string content = readable?.Invoke(response) == false
            ? "Hard to say."
            : $"SCORE-{block.Groups[1].Value}: {(response.Contains('2') ? "1" : "0.25")}";
        var choice = new { message = new { content }, finish_reason = "stop" };
        return new Reply(200, JsonSerializer.Serialize(new { choices = new[] { choice } }))
        {
            Delay = TimeSpan.FromMilliseconds(30),
        };
    }

    private string[] Arguments(string url) =>
    [
        "train", _task.RecipeFile, "--out", _task.Path("run"), "--steps", "2",
        .. new[]
        {
            $"judge.url={url}", "judge.model=m", $"judge.rubric={Rubric}", "judge.concurrency=3", "log.responses=48",
            "rollout.max_tokens=1", "judge.key_variable=CASP_NO_SUCH_KEY",
        }.SelectMany(key => (string[])["--set", key]),
    ];

    private Command Train(string url, params string[] more) => Command.Succeed([.. Arguments(url), .. more]);
}
