using Casp.Reports;

namespace Casp.Tests.Training;

/// <summary>Training that is not what the user meant is not silent.</summary>
public sealed class WarningTests : IDisposable
{
    private readonly TinyTask _task = new();

    [Fact]
    public void An_ordinary_run_has_no_warning()
    {
        string held = _task.Folder.Write("data/contest.jsonl", """{"problem": "1  1 :", "answer": "1"}""");
        Assert.DoesNotContain("Warning", Train("--validation", held, "--steps", "12"));
    }

    [Fact]
    public void K1_has_no_gradient() => Assert.Contains(
        "expected gradient of zero", Train("--set", "update.kl_coefficient=0.1", "--set", "update.kl_estimator=k1"));

    [Fact]
    public void Validation_questions_in_the_training_data_are_counted() =>
        Assert.Contains("16 of 16 validation questions are in the training data", Train("--validation", _task.Data));

    [Fact]
    public void Held_out_files_in_a_training_folder_are_named()
    {
        foreach (string name in (string[])["train", "contest", "test-00000", "validation/0"])
        {
            _task.Folder.Write($"data/{name}.jsonl", File.ReadAllText(_task.Data));
        }

        Assert.Contains(
            $"holds test-00000.jsonl, validation{Path.DirectorySeparatorChar}0.jsonl, which",
            Train("--data", _task.Path("data")));
    }

    [Fact]
    public void A_run_that_diverges_is_told_to_lower_its_rate_and_its_chart_starts_before_training()
    {
        Command.Succeed(
            "sft", _task.RecipeFile, "--out", _task.Path("sft"), "--steps", "60", "--solution-column", "answer");
        string log = Train(
            "--model", _task.Path("sft"), "--validation", _task.Data, "--steps", "8", "--verifier", "exact",
            "--set", "optimizer.learning_rate=1", "--set", "rollout.max_tokens=2");

        Assert.Contains("lower optimizer.learning_rate", log);
        Assert.DoesNotContain("easier problems", log);
        (double Step, double Value)[] chart = Report.Of(_task.Path("run")).Models[0].Metric("validation_pass_at_1");
        Assert.Equal([0, 8], chart.Select(point => point.Step));
        Assert.True(chart[0].Value > chart[1].Value);
    }

    public void Dispose() => _task.Dispose();

    private string Train(params string[] more) =>
        Command.Succeed(["train", _task.RecipeFile, "--out", _task.Path("run"), .. more]).Error;
}
