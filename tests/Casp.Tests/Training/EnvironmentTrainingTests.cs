using Casp.Environments;
using Casp.Objectives;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Tests.Distributed;
using Casp.Tests.Inference;
using Casp.Tests.Runs;
using Casp.Training;

namespace Casp.Tests.Training;

/// <summary>A tiny model in a game: it is told a digit after its first turn, and must end its second with it.</summary>
public sealed class EnvironmentTrainingTests(CallingModel.LikeGemma gemma)
    : IClassFixture<CallingModel.LikeGemma>, IDisposable
{
    /// <summary>It kills Casp in its 30th call, if the file <c>armed</c> is there.</summary>
    private const string Python = """"
        import os, random, signal, time

        class Shelf:
            calls = 0

            def reset(self, **row):
                self.key, self.asked = random.choice([1, 2]), None
                return f"{self.key} ?"

            def look(self, key: int):
                """Looks.

                Args:
                    key: It.
                """
                Shelf.calls += 1
                armed = os.path.join(os.path.dirname(__file__), "armed")
                if Shelf.calls == 30 and os.path.exists(armed):
                    os.kill(int(open(armed).read()), signal.SIGKILL)
                time.sleep(os.urandom(1)[0] / 1e5)
                self.asked = key
                return random.choice([2, 3])

            def get_reward(self):
                return float(self.asked == self.key)
        """";

    private readonly TinyTask _task = new();

    public static TheoryData<string> EveryMethod => [.. Methods.Names.Select(name => $"method={name}")];

    private Recipe Recipe => _task.Recipe.Without("data").With("rollout.max_tokens", 16).With("tools.max_rounds", 1)
        .With("tools.tasks", 12);

    public void Dispose() => _task.Dispose();

    [Fact]
    public void A_model_learns_to_use_what_its_environment_tells_it()
    {
        Recipe recipe = Recipe.With("method", "grpo").With("steps", 60).With("rollout.samples", 16);

        IReadOnlyList<StepRecord> steps = Train(recipe, "run", () => new DigitGame());

        // A model that ignores the digit is right half of the time at best.
        Assert.InRange(steps[0]["reward"]!.Value, 0, 0.3);
        Assert.InRange(steps.TakeLast(5).Average(step => step["reward"]!.Value), 0.75, 1);
    }

    [Theory]
    [MemberData(nameof(EveryMethod))]
    [InlineData("rollout.quantization=int8 lora.rank=2")]
    [InlineData("cpu_kernels=false rollout.dynamic_sampling=true tools.max_environments=5")]
    public void Every_method_learns_from_episodes(string keys)
    {
        Recipe recipe = keys.Split(' ').Aggregate(Recipe.With("steps", 1), (all, key) => all.Assign(key));

        StepRecord step = Train(recipe, "run", () => new DigitGame())[0];

        Assert.True(step["grad_norm"] > 0 && step["turns"] > 1.3);
        Assert.InRange(step["logprob_gap"]!.Value, 0, keys.Contains("int8", StringComparison.Ordinal) ? 0.2 : 1e-3);
    }

    [Theory]
    [InlineData("method=grpo")]
    [InlineData("method=distinct rehearsal.weight=1 update.kl_coefficient=0.1 tools.max_environments=3")]
    public void A_run_that_is_stopped_within_an_episode_resumes_to_the_same_bytes(string keys)
    {
        Recipe recipe = keys.Split(' ').Aggregate(Recipe.With("steps", 4), (all, key) => all.Assign(key));
        using var stop = new CancellationTokenSource();
        int done = 0;
        var stopping = new Trainer(recipe)
        {
            OnStep = _ => done++,
            Environment = () => new DigitGame { OnTurn = () => (done == 2 ? stop : null)?.Cancel() },
        };

        StepRecord last = Train(recipe, "straight", () => new DigitGame())[^1];
        Assert.ThrowsAny<OperationCanceledException>(() => stopping.Train(_task.Path("stopped"), stop.Token));
        Train(recipe, "stopped", () => new DigitGame());

        new SavedRun(_task.Path("straight")).AssertIdentical(new SavedRun(_task.Path("stopped")));
        Assert.Equal(recipe.Settings.Rehearsal.IsOn, last["rehearsed_tokens"] > 0);
    }

    [Fact]
    public void Crashed_episodes_are_reported_and_left_out_of_their_groups()
    {
        int made = 0;
        List<string> log = [];
        IEnvironment Flaky() => Interlocked.Increment(ref made) is var number && number % 4 == 0
            ? new DigitGame { OnReset = () => throw new IOException("No board.") }
            : new DigitGame { Fixed = 1, OnTurn = () => _ = number % 4 == 1 ? throw new IOException("Lost.") : 0 };

        StepRecord step = new Trainer(Recipe.With("steps", 1)) { Environment = Flaky, Log = log.Add }
            .Train(_task.Path("run"))[0];

        Assert.InRange(step["ended_crashed"]!.Value, 0.3, 0.5);
        Assert.Equal((step["ended_crashed"], 1, 0), (step["unscored_share"], step["reward"], step["useful_groups"]));
        Assert.All(["No board.", "Lost.", "left out"], part => Assert.Contains(log, line => line.Contains(part)));
    }

    [SkippableFact]
    public void A_run_that_is_killed_within_an_episode_resumes_to_the_same_bytes()
    {
        SlowTests.Mark();
        (var straight, var killed) = (new SavedRun(_task.Path("straight")), new SavedRun(_task.Path("killed")));
        Command.Succeed(Arguments(straight));

        Command ended = killed.Disturb(
            Command.StartInfo(Arguments(killed)), steps: 0, casp => _task.Folder.Write("armed", $"{casp.Id}"));
        int saved = killed.Checkpoints[^1];
        File.Delete(_task.Path("armed"));
        Command.Succeed([.. Arguments(killed), "--resume"]);

        Assert.Equal(137, ended.Exit);
        Assert.InRange(saved, 1, 4);
        straight.AssertIdentical(killed);
        Assert.Contains(straight.Metrics, metric => metric.Key.Name == "grad_norm" && metric.Value > 0);
    }

    [SkippableFact]
    public void Two_ranks_play_the_episodes_of_one()
    {
        SlowTests.Mark();
        (var one, var two) = (new SavedRun(_task.Path("one")), new SavedRun(_task.Path("two")));

        MpiRun.Succeed(2, [.. Arguments(two), "--set", "rehearsal.weight=1"]);
        Command.Succeed([.. Arguments(one), "--set", "rehearsal.weight=1"]);

        string[] names = ["reward", "turns", "tool_calls", "failed_calls", "response_tokens", "bank_tokens"];
        IEnumerable<double> Figures(SavedRun run) =>
            names.SelectMany(_ => (int[])[1, 5], (n, s) => run.Metrics[(s, n)]);
        Close.Each(Figures(one), Figures(two), 1e-6);
    }

    private string[] Arguments(SavedRun run)
    {
        Programs.Find("python3");
        string[] keys =
        [
            "dtype=fp32", "threads=1", "rollout.prompts=2", "rollout.max_tokens=40", "rollout.temperature=1.6",
            "checkpoint.every=1", "optimizer.learning_rate=1e-4", "tools.tasks=8",
        ];
        return
        [
            "train", "--model", gemma.Run, "--out", run.Root, "--steps", "5",
            "--environment", _task.Folder.Write("shelf.py", Python) + ":Shelf",
            .. keys.SelectMany(k => (string[])["--set", k]),
        ];
    }

    private IReadOnlyList<StepRecord> Train(Recipe recipe, string run, Func<IEnvironment> environment) =>
        new Trainer(recipe) { Environment = environment, Resume = true, Log = _ => { } }.Train(_task.Path(run));
}
