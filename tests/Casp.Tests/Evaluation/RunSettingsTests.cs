using Casp.Evaluation;
using Casp.Problems;
using Casp.Recipes;
using Casp.Training;
using Casp.Verifiers;

namespace Casp.Tests.Evaluation;

/// <summary>What an evaluation takes from its model's run, and what it keeps when it is stopped.</summary>
public sealed class RunSettingsTests : IDisposable
{
    private readonly TinyTask _task = new();

    [Fact]
    public void A_runs_model_gets_its_reward_and_its_token_limit()
    {
        Command.Succeed("train", _task.RecipeFile, "--steps", "1", "--verifier", "exact", "--out", _task.Path("run"));

        (Settings taken, string log) = Evaluate("taken");
        (Settings own, _) = Evaluate("own", "--verifier", "math", "--set", "rollout.max_tokens=5");

        Assert.Equal(("exact", 3), (taken.Verifier, taken.Rollout.MaxTokens));
        Assert.Matches("(?s)up to 3 tokens.*The reward is the one that", log);
        Assert.Equal(("math", 5), (own.Verifier, own.Rollout.MaxTokens));

        // An evaluation that began with another limit, as one of an earlier release did, goes on with it.
        Assert.Equal(5, Evaluate("own", "-n", "3").Settings.Rollout.MaxTokens);
    }

    [Fact]
    public void Leave_to_run_code_without_a_sandbox_is_not_taken()
    {
        Recipe recipe = _task.Recipe.With("steps", 1).With("code.unsandboxed", true).With("code.timeout_seconds", 2);
        new Trainer(recipe).Train(_task.Path("run"));

        CodeOptions code = Evaluate("eval").Settings.Code;

        Assert.Equal((false, 2), (code.Unsandboxed, code.TimeoutSeconds));
    }

    [Fact]
    public void A_reward_that_only_a_program_has_is_named()
    {
        new Trainer(_task.Recipe.With("steps", 1)) { Verifier = new Short() }.Train(_task.Path("run"));

        Assert.Matches("trained with the reward .*Short, which only its own program has", Evaluate("eval").Log);
    }

    [Fact]
    public void The_candidates_statistics_count_every_stored_token_once_after_kills_and_stops()
    {
        Recipe recipe = _task.Recipe.With("eval.samples", 8).With("rollout.batch", 8);
        string folder = _task.Path("0");
        for (int kill = 1; kill <= 5; kill++)
        {
            // A copy that is made in mid-run is what a kill leaves.
            (string from, string copy, int killAt) = (folder, _task.Path($"{kill}"), 19 * kill);
            void CopyOnce(EvaluationProgress now)
            {
                if (now.Done == killAt)
                {
                    CopyFiles(from, copy);
                }
            }

            new Evaluator(recipe).EvaluateAsync(from, new InlineProgress<EvaluationProgress>(CopyOnce)).Await();
            Assert.Single(Directory.GetFiles(copy, "*.journal"));
            folder = copy;
        }

        // Verdicts come from other threads, so by the time of this stop every sample may have been drawn.
        using var stop = new CancellationTokenSource();
        var stopping = new InlineProgress<EvaluationProgress>(_ => stop.Cancel());
        Task<PassAtKResult> stopped = new Evaluator(recipe).EvaluateAsync(folder, stopping, stop.Token);
        Assert.True(Record.Exception(stopped.Await) is null or OperationCanceledException);
        new Evaluator(recipe).Evaluate(folder);
        new Evaluator(recipe).Evaluate(_task.Path("straight"));

        CandidateStatistics found = CandidateStatistics.Read(folder)!;
        CandidateStatistics straight = CandidateStatistics.Read(_task.Path("straight"))!;
        Assert.Equal(EvaluationFolder.ReadSamples(folder).Sum(sample => sample.Tokens!.Value), found.EntropyBins.Sum());
        Assert.Equal(straight.Bins(), found.Bins());
        Assert.Equal(straight.Examples.Select(each => each.Id), found.Examples.Select(each => each.Id));
        Assert.Empty(Directory.GetFiles(folder, "*.journal"));
    }

    public void Dispose() => _task.Dispose();

    private static void CopyFiles(string from, string to)
    {
        Directory.CreateDirectory(to);
        foreach (string file in Directory.GetFiles(from).Where(file => Path.GetFileName(file) != ".lock"))
        {
            using var source = new FileStream(file, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            using FileStream target = File.Create(Path.Combine(to, Path.GetFileName(file)));
            source.CopyTo(target);
        }
    }

    private (Settings Settings, string Log) Evaluate(string folder, params string[] flags)
    {
        Command command = Command.Succeed(
            ["eval", "--model", _task.Path("run"), "--data", _task.Data, "--out", _task.Path(folder), .. flags]);
        return (Recipe.Load(_task.Path(folder + "/recipe.yaml")).Settings, command.Error);
    }

    private sealed class Short : IVerifier
    {
        public Verdict Verify(Problem problem, string response) => new(response.Length < 2);
    }
}
