using System.Text.Json;
using Casp.Recipes;
using Casp.Runs;
using Casp.Servers;
using Casp.Tests.Distributed;
using Casp.Tests.Export;
using Casp.Tests.Training;
using Casp.Training;

namespace Casp.Tests.Serving;

/// <summary>Training that samples on an inference server.</summary>
public sealed class ServerTests : IDisposable
{
    private readonly TinyTask _task = new();

    private StepRecord[] Steps => [.. MetricsLog.Read(_task.Path("run"))];

    [Theory]
    [InlineData("vllm", "lora.rank=0", false)]
    [InlineData("vllm", "lora.rank=4", true)]
    [InlineData("sglang", "lora.rank=0", true)]
    [InlineData("sglang", "lora.rank=4", false)]
    public void Two_servers_follow_the_weights_and_each_response_has_its_version(string kind, string key, bool overlap)
    {
        using StandIn one = new(kind, _task.Model), two = new(kind, _task.Model);

        Command.Succeed(Train(
            $"[{one.Url}, {two.Url}/v1]", key, $"server.overlap={overlap}", "rollout.temperature=0.8",
            "rollout.max_tokens=1", "rollout.samples=16"));

        int[] versions = overlap ? [0, 0, 1, 2] : [0, 1, 2, 3];
        Assert.Equal(versions, ResponseLog.Read(_task.Path("run"))
            .GroupBy(each => each.Step, each => each.WeightsVersion).Select(step => step.Distinct().Single()!.Value));
        Assert.All(Steps, step =>
        {
            bool isBehind = overlap && step.Step > 1;
            Assert.Equal(isBehind ? 1 : 0, step["weights_lag"]);
            Assert.Equal(isBehind, step["logprob_gap"] > 1e-3);
            Assert.Equal(isBehind, Math.Abs(step["importance_weight"]!.Value - 1) > 1e-5);
            Assert.InRange(step["server_kl"]!.Value, 0, 1e-8);
            Assert.True(step["distinct_responses"] > 2 && step["entropy"] > 1 && step["rank_3_logprob"] < 0);
        });
        Assert.All((StandIn[])[one, two], server => Assert.True(server.Requests.Count(StandIn.IsSampling) >= 32));
        Assert.Empty(one.Adapters);
        Assert.Empty(Directory.GetFileSystemEntries(_task.Path("run/published")));
    }

    [Theory]
    [InlineData("raw", "they are from before the temperature")]
    [InlineData("deaf", "So it has other weights")]
    [InlineData("deaf", "So it has other weights", "server.overlap=true")]
    [InlineData("greedy", "a top-k, a top-p or a temperature of its own", "rollout.samples=64")]
    public void A_server_that_samples_otherwise_stops_the_run_with_the_cause(
        string fault, string cause, string key = "seed=0")
    {
        using var sound = new StandIn("vllm", _task.Model);
        using var faulty = new StandIn("vllm", _task.Model) { Fault = fault };

        string error = Command.Refuse(
            Train($"[{sound.Url}, {faulty.Url}]", "rollout.temperature=0.5", "optimizer.learning_rate=0.01", key));

        Assert.Contains($"{faulty.Url}: ", error);
        Assert.Contains(cause, error);
    }

    [Theory]
    [InlineData("vllm", 0, true)]
    [InlineData("vllm", 4, false)]
    [InlineData("sglang", 4, false)]
    public void A_server_that_was_restarted_gets_the_weights_again(string kind, int rank, bool dropsRequest)
    {
        using var server = new StandIn(kind, _task.Model);
        int asked = 0;
        server.Interfere = request =>
        {
            bool isDue = StandIn.IsSampling(request) && ++asked == 40;
            (isDue ? server : null)?.Restart();
            return isDue && dropsRequest ? Reply.Drop : null;
        };

        Command run = Command.Succeed(Train(server.Url, $"lora.rank={rank}", "server.concurrency=1"));

        Assert.Contains("Trying again", run.Error);
        Assert.True(Steps[0]["distinct_at_forks"] > 1);
        Assert.All(Steps, step => Assert.InRange(step["server_kl"]!.Value, 0, 1e-8));
    }

    [Fact]
    public void A_server_that_hangs_costs_retries_and_then_leaves_a_run_that_goes_on_with_another()
    {
        using StandIn hanging = new("sglang", _task.Model), sound = new("vllm", _task.Model);
        hanging.Interfere = _ => Steps.Length >= 2 ? new Reply(200, "") { Delay = TimeSpan.FromMinutes(5) } : null;

        Command run = Command.Run(Train(hanging.Url, "server.retries=1", "server.timeout_seconds=3"));

        Assert.Equal(1, run.Exit);
        Assert.Contains("The run is saved up to step 2", run.Error);
        Assert.Contains("no answer in time (server.timeout_seconds is 3)", run.Error);
        Command.Succeed("train", "--resume", "--out", _task.Path("run"), "--set", $"rollout.server={sound.Url}");
        Assert.Equal(4, Steps.Length);
    }

    [Fact]
    public void An_environment_answers_the_turns_that_a_server_draws()
    {
        using var server = new StandIn("vllm", _task.Model);
        Recipe recipe = _task.Recipe.Without("data").With("rollout.server", server.Url).With("steps", 1)
            .With("rollout.max_tokens", 16).With("tools.max_rounds", 1).With("tools.tasks", 12);

        StepRecord step =
            new Trainer(recipe) { Environment = () => new DigitGame(), Log = _ => { } }.Train(_task.Path("run"))[0];

        Assert.True(step["turns"] > 1.2);
        Assert.InRange(step["logprob_gap"]!.Value, 0, 1e-3);
    }

    [SkippableFact]
    public void Two_ranks_share_a_server()
    {
        SlowTests.Mark();
        using var server = new StandIn("vllm", _task.Model);

        MpiRun.Succeed(2, Train(server.Url, "server.overlap=true", "lora.rank=4"));

        Assert.Equal(3, server.Requests.Count(request => request.Target == "/v1/load_lora_adapter"));
        Assert.All(Steps, step => Assert.InRange(step["server_kl"]!.Value, 0, 1e-8));
    }

    [Theory]
    [InlineData("method=distinct", "cannot draw distinct groups")]
    [InlineData("rollout.top_p=0.9", "rollout.top_p and rollout.top_k are not supported")]
    [InlineData("rollout.quantization=int8", "rollout.quantization and lora.quantization are not supported")]
    [InlineData("rollout.server=localhost:8000", "is neither llama-server nor a URL")]
    public void What_a_server_cannot_do_is_refused_by_name(string key, string message) =>
        Assert.Contains(message, Command.Refuse(Train("http://127.0.0.1:1", key)));

    [Fact]
    public void A_llama_server_that_is_not_there_is_named()
    {
        using var model = new ExportSource("llama");

        Assert.Contains(
            "/no/such/llama-server failed: it did not start",
            Command.Refuse([.. Train("/no/such/llama-server"), "--model", model.Path]));
    }

    [Theory]
    [InlineData("vllm", 0, null, "follows a change of")]
    [InlineData("sglang", 4, null, "follows a change of")]
    [InlineData("vllm", 4, "deaf", "other weights")]
    [InlineData("sglang", 0, "unseeded", "same response for every seed")]
    [InlineData("llamacpp", 0, null, "takes new weights only by a restart")]
    public void The_doctor_proves_a_server(string kind, int rank, string? fault, string finding)
    {
        using var server = new StandIn(kind, _task.Model) { Fault = fault };

        Command doctor = Command.Run(
            "doctor", _task.RecipeFile, "--server", server.Url, "--set", $"lora.rank={rank}",
            "--set", $"server.folder={_task.Path("published")}", "--json");

        Assert.Contains(finding, doctor.Json.GetProperty("setup").EnumerateArray().Last().GetRawText());
        Assert.True(doctor.Exit == (finding.StartsWith("follows", StringComparison.Ordinal) ? 0 : 1), doctor.Error);
    }

    [SkippableTheory]
    [InlineData("lora.rank=0", "server.overlap=false")]
    [InlineData("lora.rank=2", "server.overlap=true")]
    public void Llama_server_is_restarted_with_each_steps_weights(string lora, string overlap)
    {
        Programs.Find("llama-server");
        using var model = new ExportSource("llama");
        string script =
            _task.Folder.Write("r.py", "def long(completions, **_):\n  return [len(c) for c in completions]");

        Command.Succeed([
            .. Train("llama-server", lora, overlap, "rollout.temperature=0.7", "rollout.max_tokens=6", "threads=1"),
            "--model", model.Path, "--reward", $"{script}:long"]);

        Assert.All(Steps, step => Assert.InRange(step["server_kl"]!.Value, 1e-16, 1e-4));
        Assert.True(Steps[^1][Movement.Metric] > 1e-3);
    }

    [Fact]
    public void Entries_of_llama_server_are_matched_with_their_tokens_by_id()
    {
        JsonElement[] entries =
        [
            .. JsonElement.Parse("""[{"id":5,"prob":1},{"id":7,"prob":0.5},{"id":5,"prob":0.25},{"id":9,"prob":0.5}]""")
                .EnumerateArray(),
        ];

        Assert.Equal(
            [1, double.NaN, 0.5, 0.25, double.NaN, double.NaN],
            LlamaServer.Aligned([5, 6, 7, 5, 9, 9], entries).Select(logProb => Math.Round(Math.Exp(logProb), 9)));
    }

    public void Dispose() => _task.Dispose();

    private string[] Train(string servers, params string[] keys) =>
    [
        "train", _task.RecipeFile, "--out", _task.Path("run"), "--steps", "4",
        .. keys.Prepend("rollout.prompts=6").Prepend($"rollout.server={servers}")
            .SelectMany(key => (string[])["--set", key]),
    ];
}
