using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text.Json;
using Casp.Objectives;
using Casp.Problems;
using Casp.Recipes;
using Casp.Training;
using Casp.Verifiers;

namespace Casp.Tests.Runs;

/// <summary>Whatever ends a run, and wherever in a step, the last whole step is saved.</summary>
public sealed class FailureTests : IDisposable
{
    private const string Script = """
        import json, os, signal, sys, time
        for line in sys.stdin:
            request = json.loads(line)
            orders = open("orders").read().split() if os.path.exists("orders") else ["", "", ""]
            steps = len(open("stopped/metrics.jsonl").readlines()) if orders[0] else 0
            phase = "validating" if request["id"] == "held" else "verifying"
            if orders[1:] == [phase, str(steps)]:
                if orders[0] != "raise":
                    os.remove("orders")
                if orders[0] == "interrupt":
                    os.kill(os.getpid(), signal.SIGINT)
                    print("waiting for Ctrl-C", file=sys.stderr)
                    while not os.path.exists("stopping"):
                        time.sleep(0.01)
                else:
                    raise ValueError("a fault of the reward")
            print(json.dumps({"correct": request["response"].endswith(request["answer"])}))
        """;

    private static readonly string[] Phases = ["sampling", "verifying", "updating", "validating", "saving"];

    private readonly TinyTask _task = new();

    private SavedRun Straight => new(_task.Path("straight"));

    /// <summary>Two updates a step, with validation and a checkpoint after step 3 and not before.</summary>
    private Recipe Recipe => _task.Recipe.With("steps", 4).With("update.prompts", 3).With("rehearsal.weight", 1)
        .With("validation.every", 3).With("validation.samples", 2).With("checkpoint.every", 3)
        .With("validation.data", _task.Folder.Write("held.jsonl", """{"id":"held","problem":"1 :","answer":"1"}"""))
        .With("command.run", "python3 reward.py").With("command.processes", 1);

    [SkippableTheory]
    [InlineData("math")]
    [InlineData("own")]
    [InlineData("command")]
    [InlineData("code")]
    public void A_failure_or_a_stop_in_any_phase_resumes_to_the_undisturbed_weights(string kind)
    {
        SlowTests.Mark();
        using var builtIn = new BuiltInVerifiers(
            Recipe.With("verifier", kind == "own" ? null : kind).With("command.folder", _task.Folder.Root));
        Func<Problem, string, Verdict> verify = Verifier(kind, builtIn);
        new Saboteur(Recipe, verify, "", fails: false).Train(Straight);
        foreach ((string phase, bool fails) in Phases.SelectMany(phase => new[] { (phase, true), (phase, false) }))
        {
            var run = new SavedRun(_task.Path($"{phase}-{fails}"));
            var saboteur = new Saboteur(Recipe, verify, phase, fails);

            Exception error = Assert.ThrowsAny<Exception>(() => saboteur.Train(run));

            // A stop lets a step finish once its weights have changed.
            int whole = phase is "validating" or "saving" || (phase == "updating" && !fails) ? 3 : 2;
            Assert.Equal((phase, fails, whole), (phase, error is not OperationCanceledException, run.Steps));
            Assert.Equal(phase == "saving" && fails ? 0 : whole, run.Checkpoints[^1]);
            Assert.DoesNotContain("disk", saboteur.Log);
            Assert.True(!fails || error.Message.Contains(phase == "saving" ? "step-000003" : phase), error.Message);

            new Saboteur(Recipe, verify, "", fails: false).Train(run);
            Straight.AssertIdentical(run);
        }
    }

    [SkippableTheory]
    [InlineData("interrupt verifying 2", 2, "Stopped after step 2")]
    [InlineData("interrupt validating 2", 3, "Stopped after step 3")]
    [InlineData("raise verifying 2", 2, "ValueError: a fault of the reward). It did so 4 times in a row")]
    [InlineData("once verifying 2", 4, "It is started again")]
    public async Task A_reward_process_may_die_or_be_sent_Ctrl_C(string orders, int steps, string message)
    {
        SlowTests.Mark();
        Skip.IfNot(OperatingSystem.IsLinux(), "It takes GNU env to undo an ignored Ctrl-C.");
        Programs.Find("python3");
        _task.Folder.Write("reward.py", Script);
        var run = new SavedRun(_task.Path("stopped"));
        string recipe = _task.Folder.Write("run.yaml", Recipe.With("verifier", "command").ToString());
        Command.Succeed("train", recipe, "--out", Straight.Root, "--set", $"command.folder={_task.Folder.Root}");
        _task.Folder.Write("orders", orders);

        // In a process group of its own, as a terminal's job is.
        ProcessStartInfo start = Programs.StartInfo("setsid", [
            "--wait", "env", "--default-signal=INT", "dotnet",
            .. Command.StartInfo("train", recipe, "--out", "stopped").ArgumentList]);
        start.WorkingDirectory = _task.Folder.Root;
        Command disturbed =
            orders.StartsWith("interrupt", StringComparison.Ordinal) ? await Interrupt(start) : Command.Spawn(start);

        Assert.Contains(message, disturbed.Error);
        Assert.DoesNotContain("KeyboardInterrupt", disturbed.Error);
        Assert.Equal((steps == 4 ? 0 : 1, steps), (disturbed.Exit, run.Checkpoints[^1]));

        // This process is in another folder than the script.
        File.Delete(_task.Path("orders"));
        Command.Succeed("train", "--out", run.Root, "--resume");
        Straight.AssertIdentical(run);
    }

    public void Dispose() => _task.Dispose();

    /// <summary>Presses Ctrl-C while the reward waits, and lets that answer only once Casp has taken it in.</summary>
    private async Task<Command> Interrupt(ProcessStartInfo start)
    {
        using Process casp = Process.Start(start)!;
        try
        {
            string error = await casp.ReadErrorUpTo("waiting for Ctrl-C");
            SavedRun.Signal("INT --", -casp.Id);
            error += await casp.ReadErrorUpTo("Stopping.");
            _task.Folder.Write("stopping", "");
            error += await casp.StandardError.ReadToEndAsync().WaitAsync(TimeSpan.FromMinutes(5));
            await casp.WaitForExitAsync();
            return new Command(casp.ExitCode, "", error);
        }
        finally
        {
            casp.Kill(entireProcessTree: true);
        }
    }

    private Func<Problem, string, Verdict> Verifier(string kind, BuiltInVerifiers builtIn)
    {
        _task.Folder.Write("reward.py", Script);
        Array.ForEach(kind switch { "code" => ["python3", "bwrap"], "command" => ["python3"], _ => (string[])[] },
            name => Programs.Find(name));
        var tested = new Problem("code", "", "")
        {
            Fields = new Dictionary<string, JsonElement>
            {
                ["tests"] = JsonElement.Parse("""[{"input": "", "output": "True"}]"""),
            },
        };

        // A sandbox for each response would take minutes, so one is started for each distinct program.
        ConcurrentDictionary<bool, Verdict> programs = [];
        static bool Ends(Problem problem, string text) => text.EndsWith(problem.Answer, StringComparison.Ordinal);
        return kind switch
        {
            "own" => (problem, text) => new Verdict(Ends(problem, text)),
            "code" => (problem, text) => programs.GetOrAdd(
                Ends(problem, text), right => builtIn.Verify(tested, $"```python\nprint({right})\n```")),
            _ => builtIn.Verify,
        };
    }

    /// <summary>Trains, and in one phase of step 3 either throws or asks to stop.</summary>
    private sealed class Saboteur(Recipe recipe, Func<Problem, string, Verdict> verify, string phase, bool fails)
        : IVerifier, ITokenRule
    {
        private Action _stop = () => { };
        private int _step = 1;

        public string Log { get; private set; } = "";

        public void Train(SavedRun run)
        {
            using var stop = new CancellationTokenSource();
            _stop = stop.Cancel;
            string obstacle = run.Path("checkpoints/step-000003.partial");
            try
            {
                new Trainer(recipe)
                {
                    Resume = true,
                    Verifier = this,
                    TokenRule = this,
                    Log = line => Log += line,
                    OnResponse = () => Reach("sampling"),
                    OnStep = record =>
                    {
                        if (phase == "saving" && record.Step == 3)
                        {
                            (fails ? () => File.WriteAllText(obstacle, "") : _stop)();
                        }

                        _step = record.Step + 1;
                    },
                }.Train(run.Root, stop.Token);
            }
            finally
            {
                File.Delete(obstacle);
            }
        }

        public Verdict Verify(Problem problem, string response)
        {
            Reach(problem.Id == "held" ? "validating" : "verifying");
            return verify(problem, response);
        }

        public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response)
        {
            // The ratio leaves 1 with the step's first update.
            Reach(response.Ratio(0) == 1 ? "" : "updating");
            return response.Each(i => response.Surrogate(i, response.Advantage));
        }

        private void Reach(string now)
        {
            if (_step == 3 && now == phase && phase.Length > 0)
            {
                _stop = fails ? throw new IOException($"A fault in {phase}.") : _stop;
                _stop();
            }
        }
    }
}
