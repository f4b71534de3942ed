using System.Collections.Concurrent;
using System.Text.Json;
using Casp.Runs;
using Casp.Tests.Distributed;
using Casp.Training;
using Casp.Verifiers;

namespace Casp.Tests.Training;

public sealed class RewardCompositionTests : IDisposable
{
    private const string Functions = """
        import json
        def shaped(completions, answer, id, trainer_state, **kwargs):
            with open(__file__ + ".calls", "a") as calls:
                print(json.dumps([trainer_state.global_step, id]), file=calls)
            return [0.9 * text.endswith(wanted) for text, wanted in zip(completions, answer)]
        def ended(completions, **kwargs):
            return [text.endswith("<end>") for text in completions]
        def finished(truncated, completion_ids, **kwargs):
            return [not cut and len(ids) > 0 for cut, ids in zip(truncated, completion_ids)]
        """;

    private readonly TinyTask _task = new();

    public void Dispose() => _task.Dispose();

    [SkippableFact]
    public void A_shaped_Python_reward_is_learned_logged_and_chooses_the_best_checkpoint()
    {
        string file = Python();
        Command train = Command.Succeed(
            "train", _task.RecipeFile, "--out", _task.Path("run"), "--steps", "30", "--validation", _task.Data,
            "--reward", file + ":shaped", "--reward", "math=0", "--set", "reward.correct=shaped", "--show-responses",
            "--set", "validation.best_by=reward");

        StepRecord[] steps = [.. MetricsLog.Read(_task.Path("run"))];
        StepRecord best = steps.MaxBy(step => step["validation_reward"])!;
        Assert.True(best["validation_reward"] > steps[0]["initial_validation_reward"] + 0.2);
        Assert.All(steps, step => Assert.Equal(step["reward"], step["rewards/shaped/mean"]));
        Assert.Contains($"pass@8 0.0%, mean reward {best["validation_reward"]:F3}", train.Error);
        Assert.Contains($"The best validation was that of step {best.Step}, with a mean reward", train.Out);
        Assert.Contains("wrong, reward 0.9: shaped 0.9, math ", train.Error);
        string page = File.ReadAllText(_task.Path("run/report.html"));
        Assert.All(
            ["Reward: shaped", "Reward: math", "Validation reward", "Response length", "Gradient norm", ", step 30<"],
            text => Assert.Contains(text, page));

        // Each step is one call, with its groups whole. Validation's calls are of 64.
        JsonElement[] calls = [.. File.ReadLines(file + ".calls").Select(line => JsonElement.Parse(line))
            .Where(call => call[1].GetArrayLength() == 6 * 8)];
        Assert.Equal(Enumerable.Range(0, 30), calls.Select(call => call[0].GetInt32()));
        Assert.All(
            calls.SelectMany(call => call[1].EnumerateArray().Select(id => id.GetString()).Chunk(8)),
            group => Assert.Single(group.Distinct()));
    }

    [SkippableFact]
    public void An_evaluation_reports_each_part_and_scores_again_when_a_weight_changes()
    {
        string file = Python();
        Command Evaluate(string weight) => Command.Succeed(
            "eval", _task.RecipeFile, "--out", _task.Path("eval"), "--json", "--set", "reward.special_tokens=true",
            "--reward", file + ":ended", "--reward", $"{file}:finished={weight}");

        JsonElement first = Evaluate("1").Json;
        Command second = Evaluate("3");

        // Only a finished response ends in a special token.
        JsonElement parts = first.GetProperty("temperatures")[0].GetProperty("reward_parts");
        double ended = parts.GetProperty("ended").GetDouble();
        Assert.InRange(ended, 0.05, 0.95);
        Assert.Equal(2 * ended, first.GetProperty("reward").GetDouble(), 1e-9);
        Assert.Equal(4 * ended, second.Json.GetProperty("reward").GetDouble(), 1e-9);
        Assert.Contains("weight of finished was 1 and is now 3", second.Error);
    }

    [SkippableFact]
    public void Two_ranks_log_the_same_parts_as_one()
    {
        SlowTests.Mark();
        string[] args = ["train", _task.RecipeFile, "--steps", "1", "--reward", Python() + ":shaped", "--out"];
        Command.Succeed([.. args, _task.Path("one")]);
        MpiRun.Succeed(2, [.. args, _task.Path("two")]);

        double? Mean(string run) => MetricsLog.Read(_task.Path(run)).Single()["rewards/shaped/mean"];
        Assert.True(Mean("one") > 0);
        Assert.Equal(Mean("one"), Mean("two"));
    }

    [Fact]
    public void A_reward_in_CSharp_sees_the_run_and_may_leave_responses_unscored()
    {
        ConcurrentBag<RewardRequest> seen = [];
        double? OnlyFinished(RewardRequest request)
        {
            seen.Add(request);
            return request.Finished ? request.Tokens : null;
        }

        IReadOnlyList<StepRecord> steps = new Trainer(_task.Recipe)
        {
            Verifier = new WeightedReward(RewardPart.Of("length", OnlyFinished, weight: -2)),
        }.Train(_task.Path("run"));

        Assert.Equal([(0, 3, 0), (1, 3, 6 / 16.0), (2, 3, 12 / 16.0)], seen
            .Select(each => (each.Step, each.MaxSteps, each.Epoch)).Distinct().Order());
        Assert.All(steps, step => Assert.Equal(step["truncated_share"], step["unscored_share"]));
        Assert.Equal(
            -2 * seen.Where(each => each is { Step: 0, Finished: true }).Average(each => each.Tokens!.Value),
            steps[0]["reward"]!.Value,
            1e-9);
    }

    [Fact]
    public void Equal_shaped_rewards_are_not_called_wrong()
    {
        List<string> log = [];
        new Trainer(_task.Recipe) { Verifier = new WeightedReward(RewardPart.Of("flat", _ => 0.9, 1)), Log = log.Add }
            .Train(_task.Path("run"));

        Assert.Contains(log, line => line.Contains("had equal rewards", StringComparison.Ordinal));
        Assert.DoesNotContain(log, line => line.Contains("was wrong", StringComparison.Ordinal));
    }

    private string Python()
    {
        Programs.Find("python3");
        return _task.Folder.Write("rewards.py", Functions);
    }
}
