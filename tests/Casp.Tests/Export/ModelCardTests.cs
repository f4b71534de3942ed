using System.Globalization;
using System.Text.RegularExpressions;
using Casp.Recipes;
using Casp.Runs;
using Casp.Training;

namespace Casp.Tests.Export;

public sealed class ModelCardTests : IDisposable
{
    private readonly TinyTask _task = new();

    [Fact]
    public void The_card_has_the_recipe_and_the_scores_of_the_exported_step()
    {
        IReadOnlyList<StepRecord> steps = new Trainer(_task.Recipe.With("validation.data", _task.Data)
            .With("validation.every", 2).With("checkpoint.every", 1).With("checkpoint.keep", 3)
            .With("optimizer.learning_rate", 0.02).With("prompt.system", PromptedRun.Awkward)).Train(_task.Path("run"));
        static string Percent(double? share) => string.Create(CultureInfo.InvariantCulture, $"{100 * share:F1}%");

        string card = Card("run@2");

        Assert.NotEqual(steps[1]["validation_pass_at_1"], steps[2]["validation_pass_at_1"]);
        Assert.Contains(
            $"| pass@1 | {Percent(steps[0]["initial_validation_pass_at_1"])} "
            + $"| {Percent(steps[1]["validation_pass_at_1"])} |\n",
            card);
        Assert.Contains("not scored on held-out problems", Card("run@1"));

        // The system message has a fence and a heading in it, and must come back from the code block whole.
        string yaml = Regex.Match(card, "^```yaml\n(.*?)^```", RegexOptions.Singleline | RegexOptions.Multiline)
            .Groups[1].Value;
        Settings shown = Recipe.Load(_task.Folder.Write("elsewhere/card.yaml", yaml)).Settings;
        Assert.Equal((PromptedRun.Awkward, 0.02), (shown.Prompt.System, shown.Optimizer.LearningRate));
        Assert.Equal(["problems.jsonl"], shown.Data);
        Assert.DoesNotContain("<b>", card.Replace(yaml, "", StringComparison.Ordinal));
    }

    [Fact]
    public void The_card_shows_no_path_command_or_address()
    {
        new Trainer(_task.Recipe.With("steps", 1)).Train(_task.Path("run"));
        string stored = _task.Path("run/recipe.yaml");
        Recipe recipe = Recipe.Load(stored).With("command.run", "judge --key SECRET")
            .With("command.folder", _task.Path("SECRET")).With("endpoint.url", "http://SECRET.invalid")
            .With("reward.functions", _task.Path("SECRET/rewards.py") + ":check=0.5")
            .With("reward.python", _task.Path("SECRET/python")).With("rehearsal.evaluations", _task.Path("SECRET"))
            .With("validation.data", new[] { @"C:\SECRET\held-out.csv", "openai/gsm8k:main:test" })
            .With("model", "Qwen/Qwen2.5-0.5B@main");
        File.WriteAllText(stored, recipe.ToString());

        string card = Card("run");

        Assert.DoesNotContain("SECRET", card);
        Assert.DoesNotContain(Path.GetFileName(_task.Folder.Root), card);
        Assert.Contains("\nbase_model: Qwen/Qwen2.5-0.5B\n---\n", card);
        Assert.Contains("""reward.functions: ["rewards.py:check=0.5"]""", card);
        Assert.Contains("""validation.data: [held-out.csv, "openai/gsm8k:main:test"]""", card);
        Assert.Contains("command.run: \"(not shown)\"", card);
    }

    [Theory]
    [InlineData("run-format-1/run")]
    [InlineData("run-format-2/run")]
    [InlineData("run-format-2/lora")]
    public void A_stored_run_of_an_earlier_release_gets_one(string run) =>
        Assert.Contains("## Recipe", Card(Repository.Path("tests/Casp.Tests/Fixtures/" + run)));

    public void Dispose() => _task.Dispose();

    private string Card(string model)
    {
        string exported = _task.Path(Path.GetRandomFileName());
        Command.Succeed("export", _task.Path(model), "--out", exported);
        return File.ReadAllText(exported + "/README.md");
    }
}
