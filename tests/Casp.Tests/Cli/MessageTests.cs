namespace Casp.Tests.Cli;

/// <summary>What a user is told is about what the user did.</summary>
public sealed class MessageTests : IDisposable
{
    private readonly TinyTask _task = new();

    [Theory]
    [InlineData("push_to_hub", "It is TRL's name, and is not supported: ")]
    [InlineData("load_in_4bit", "It is TRL's name, and is not supported: ")]
    [InlineData("critic.optim.lr", "It is verl's name, and is not supported: ")]
    [InlineData("router_aux_loss_coef", "not supported")]
    [InlineData("actor_rollout_ref.rollout.enforce_eager", "not supported")]
    [InlineData("entropy_coef", "TRL's name. In Casp: --method entropy-bonus")]
    [InlineData("delta", "TRL's name. In Casp: update.dual_clip")]
    [InlineData("+reward.reward_kwargs.overlong_buffer_cfg.len", "verl's name. In Casp: rollout.overlong_buffer")]
    [InlineData("overlong_buffer_cfg", "verl's name. In Casp: rollout.overlong_buffer")]
    [InlineData("actor_rollout_ref.actor.optim.lr_scheduler_type", "verl's name. In Casp: optimizer.schedule")]
    [InlineData("rollout.temprature", "Did you mean 'rollout.temperature'?")]
    public void A_foreign_name_is_translated_or_declined_and_only_a_slip_gets_a_guess(string key, string message)
    {
        string error = Command.Refuse("train", "--out", _task.Path("run"), "--set", key + "=1");

        Assert.Contains(message, error);
        Assert.Equal(key == "rollout.temprature", error.Contains("Did you mean", StringComparison.Ordinal));
    }

    [SkippableFact]
    public void A_reward_of_the_users_own_brings_no_word_of_verifiers_or_answers_and_no_flood_of_digits()
    {
        Programs.Find("python3");
        string data = _task.Folder.Write("prompts.csv", "prompt\n1 2\n3 4\n");
        string script = _task.Folder.Write("r.py", "def huge(completions, **_):\n  return [1e160] * len(completions)");
        string[] shared = [_task.RecipeFile, "--data", data, "--reward", $"{script}:huge", "--out"];

        Command[] commands =
        [
            Command.Succeed(["train", .. shared, _task.Path("run"), "--validation", data]),
            Command.Succeed(["eval", .. shared, _task.Path("eval")]),
            Command.Succeed("report", _task.Path("run"), "--out", _task.Path("report.html")),
        ];

        Assert.All(commands, command =>
        {
            Assert.Contains("1e160", command.Out + command.Error);
            Assert.DoesNotMatch("math|verifier|no answer|[0-9]{20}", command.Out + command.Error);
        });
        Assert.DoesNotMatch("[0-9]{20}", File.ReadAllText(_task.Path("report.html")));
    }

    [Fact]
    public void A_run_that_learns_nothing_says_so_and_names_no_best_step()
    {
        Command run = Command.Succeed(
            "train", _task.RecipeFile, "--out", _task.Path("run"), "--validation", _task.Data, "--steps", "8",
            "--set", "optimizer.learning_rate=1e-8");

        Assert.Contains("The policy has barely moved", run.Error);
        Assert.Contains("Try optimizer.learning_rate=auto, or 3e-7.", run.Error);
        Assert.Contains("no validation was better than the starting model's pass@1", run.Error);
        Assert.DoesNotContain("best validation was", run.Out);
    }

    [Fact]
    public void An_evaluation_is_compared_with_an_earlier_one_by_a_column_and_with_greedy_answers()
    {
        string[] eval = ["eval", _task.RecipeFile, "--greedy", "--by", "answer", "--out"];
        Command.Succeed("train", _task.RecipeFile, "--out", _task.Path("run"), "--steps", "40", "--method", "grpo");
        Assert.Contains("By answer, pass@1 / pass@16", Command.Succeed([.. eval, _task.Path("a")]).Out);

        Command after =
            Command.Succeed([.. eval, _task.Path("b"), "--model", _task.Path("run"), "--baseline", _task.Path("a")]);

        Assert.Contains("Against model, GRPO is", after.Out);
        Assert.Contains("With greedy answers, GRPO", after.Out);
        Assert.Contains("\"change\":\"fixed\"", File.ReadAllText(_task.Path("b/report.changes.jsonl")));
        Assert.Equal(16 * 17, File.ReadAllLines(_task.Path("b/samples.jsonl")).Length);
        Assert.Contains("no column 'level'", Command.Refuse([.. eval, _task.Path("c"), "--by", "level"]));
        Assert.False(Directory.Exists(_task.Path("c")));

        // An earlier release kept no rows, so they are read from the data.
        File.Delete(_task.Path("a/problems.jsonl"));
        Assert.Contains(
            "By answer",
            Command.Succeed("report", _task.Path("a"), "--by", "answer", "--out", _task.Path("r.html")).Out);
    }

    public void Dispose() => _task.Dispose();
}
