using System.Text.Json;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Runs;
using Casp.Tests.Distributed;

namespace Casp.Tests.Training;

/// <summary>Several tasks in one run, and the choice of problems.</summary>
public sealed class SourceTests : IDisposable
{
    private readonly TinyTask _task = new();
    private readonly string _recipe;

    public SourceTests()
    {
        _task.Folder.Write("echo.csv", "text,digit\n1,1\n2,2\n3,3\n");
        _recipe = _task.Folder.Write("two.yaml", """
            model: model
            dtype: fp32
            steps: 4
            rollout: {prompts: 6, samples: 2, max_tokens: 1}
            optimizer.learning_rate: auto
            select.solved_weight: 0.2
            log.responses: 12
            validation.every: 2
            sources:
              pairs: {data: problems.jsonl, validation.data: problems.jsonl, weight: 2}
              echo:
                data: echo.csv
                validation: {data: echo.csv}
                reader: {prompt_column: text, answer_column: digit}
                prompt.suffix: ' ,'
                verifier: exact
            """);
    }

    [Fact]
    public void Each_source_has_its_share_its_reward_and_its_curves()
    {
        Train("run");

        StepRecord[] steps = [.. MetricsLog.Read(_task.Path("run"))];
        Assert.All(steps, step =>
        {
            Assert.Equal((4, 2), (step["sources/pairs/problems"], step["sources/echo/problems"]));
            double mean = ((2 * step["sources/pairs/reward"]) + step["sources/echo/reward"])!.Value / 3;
            Assert.Equal(step.Reward!.Value, mean, 1e-9);
        });
        StepRecord last = steps[^1];
        double? both = last["validation_sources/pairs/pass_at_8"] + last["validation_sources/echo/pass_at_8"];
        Assert.Equal(last.ValidationPassAt(8)!.Value, both!.Value / 2, 1e-9);
        Assert.Contains("echo: pass@8", File.ReadAllText(_task.Path("run/report.html")));
    }

    [Fact]
    public void A_source_alone_trains_as_the_same_keys_do_without_sources()
    {
        string one = _task.Folder.Write("one.jsonl", """{"problem": "1", "answer": "1"}""");
        string[] Keys(string prefix) =>
            Set([
                .. new[] { $"data={one}", "prompt.suffix= 2", "prompt.prefill=,", "verifier=math" }
                    .Select(k => prefix + k)]);
        string[] shared = ["--model", _task.Model, "--steps", "2", .. Set("dtype=fp32", "rollout.max_tokens=1")];

        Command.Succeed(["train", .. shared, "--out", _task.Path("plain"), .. Keys("")]);
        Command.Succeed(
            ["train", .. shared, "--out", _task.Path("source"), .. Keys("sources.a."), .. Set("prompt.suffix= 4")]);

        Assert.Equal(Weights("plain"), Weights("source"));
        Assert.NotEqual(Weights("plain"), File.ReadAllBytes(Path.Combine(_task.Model, "model.safetensors")));
    }

    [SkippableFact]
    public void A_function_gets_the_responses_of_its_own_source_only()
    {
        Programs.Find("python3");
        string script =
            _task.Folder.Write("r.py", "def seen(completions, digit, **_):\n  return [len(digit)] * len(digit)");

        Train("run", Set($"sources.echo.reward.functions={script}:seen"));

        Assert.All(MetricsLog.Read(_task.Path("run")), step => Assert.Equal(4, step["sources/echo/reward"]));
    }

    [Theory]
    [InlineData("rehearsal.weight=0")]
    [InlineData("rehearsal.weight=1")]
    public void A_resumed_run_has_the_bytes_of_an_unbroken_one(string key)
    {
        string[] keys = Set(key, "steps=16", "validation.every=8", Warmed());
        Train("whole", keys);
        Train("parts", [.. keys, "--steps", "8"]);
        Command.Succeed("train", "--resume", "--out", _task.Path("parts"), "--steps", "16");

        Assert.Equal(Weights("whole"), Weights("parts"));
        StepRecord[] steps = [.. MetricsLog.Read(_task.Path("parts"))];
        Assert.True(steps[8..].Sum(step => step["skipped_problems"]) > 0);
        Assert.True(steps[^1]["learning_rate"] > 10 * steps[0]["learning_rate"]);
    }

    [Theory]
    [InlineData("sources.echo.weight=3", "the mixture's weight of echo was 1 and is now 3")]
    [InlineData("sources.echo.prompt.suffix=:", "the mixture's prompt of echo has changed")]
    [InlineData("sources.echo.verifier=math", "verifier in the source echo was exact and is now math")]
    public void A_changed_source_is_not_resumed(string key, string cause)
    {
        Train("run");

        Assert.Contains(cause, Command.Refuse("train", "--resume", "--out", _task.Path("run"), "--set", key));
    }

    [SkippableFact]
    public void Ranks_draw_the_same_problems_and_find_the_same_rates()
    {
        SlowTests.Mark();
        string[] keys = Set("steps=12", "optimizer.epsilon=1e-5", Warmed());
        Train("one", keys);
        MpiRun.Succeed(2, ["train", _recipe, "--out", _task.Path("two"), .. keys]);

        IEnumerable<StepRecord> Steps(string run) => MetricsLog.Read(_task.Path(run));
        foreach ((StepRecord one, StepRecord two) in Steps("one").Zip(Steps("two")))
        {
            Assert.Equal((one.Reward, one["skipped_problems"]), (two.Reward, two["skipped_problems"]));
            Assert.Equal(1, one["learning_rate"]!.Value / two["learning_rate"]!.Value, 0.01);
        }
    }

    [Fact]
    public void A_model_is_measured_with_the_prompt_and_reward_of_the_source_that_is_named()
    {
        Train("run");
        string[] Eval(string name) =>
            ["eval", "--model", _task.Path("run"), "--data", _task.Data, "--out", _task.Path(name)];

        Assert.Contains("not used unless --source names one: echo, pairs", Command.Succeed(Eval("bare")).Error);
        Command.Succeed([.. Eval("echo"), "--source", "echo"]);

        Settings used = Recipe.Load(_task.Path("echo/recipe.yaml")).Settings;
        Assert.Equal((" ,", "exact"), (used.Prompt.Suffix, used.Verifier));
        Assert.Contains("Did you mean 'echo'?", Command.Refuse([.. Eval("none"), "--source", "eco"]));
    }

    [Theory]
    [InlineData("sources.echo.steps=3", "steps is the same for all sources")]
    [InlineData("sources.echo.weight=0", "sources.echo.weight must be a number above 0")]
    [InlineData("sources.third.weight=1", "The source third has no data")]
    [InlineData("sources.echo=x", "Write sources.NAME.KEY")]
    [InlineData("data=x", "each source has its own data")]
    public void A_mistake_is_named(string key, string message) =>
        Assert.Contains(message, Command.Refuse("train", _recipe, "--out", _task.Path("run"), "--set", key));

    [Fact]
    public void An_evaluation_selects_the_problems_that_it_sometimes_solved()
    {
        Command.Succeed("eval", _task.RecipeFile, "-n", "4", "--out", _task.Path("eval"));
        string[] mixed =
        [
            .. EvaluationResults.Read(_task.Path("eval")).Temperatures[0].Benchmarks[0].Problems
                .Where(problem => problem.Correct is > 0 and < 4).Select(problem => problem.Id),
        ];

        Command.Succeed([
            "train", _task.RecipeFile, "--out", _task.Path("run"),
            .. Set($"select.evaluation={_task.Path("eval")}", "log.responses=99", "rollout.prompts=16")]);

        Assert.InRange(mixed.Length, 1, 15);
        Assert.Equal(mixed.Order(), ResponseLog.Read(_task.Path("run")).Select(each => each.Id).Distinct().Order());
    }

    [Theory]
    [InlineData("problem,answer\na,1\nb,2\nc,3\nd,4", "id=1..2", "1 2")]
    [InlineData("problem,answer\na,1\nb,2\nc,3\nd,4", "id!=0,3", "1 2")]
    [InlineData("task_id,problem,answer\nx,a,1\ny,b,2", "id=y", "y")]
    [InlineData("id,problem,answer\n7,a,1\n7,b,2", "id=7#2", "7#2")]
    public void A_filter_knows_the_ids_that_Casp_gave(string table, string filter, string ids)
    {
        JsonElement shown =
            Command.Succeed("data", _task.Folder.Write("t.csv", table), "--filter", filter, "--json").Json;

        Assert.Equal(
            ids.Split(' '), shown.GetProperty("problems").EnumerateArray().Select(p => $"{p.GetProperty("id")}"));
    }

    public void Dispose() => _task.Dispose();

    private static string[] Set(params string[] keys) => [.. keys.SelectMany(key => (string[])["--set", key])];

    /// <summary>The key for a model that solves some problems every time.</summary>
    private string Warmed()
    {
        Command.Succeed(
            "sft", _task.RecipeFile, "--out", _task.Path("sft"), "--steps", "40", "--solution-column", "answer");
        return $"model={_task.Path("sft")}";
    }

    private byte[] Weights(string run) => File.ReadAllBytes(_task.Path($"{run}/model/model.safetensors"));

    private void Train(string run, params string[] more) =>
        Command.Succeed(["train", _recipe, "--out", _task.Path(run), .. more]);
}
