using System.Text.Json;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Tests.Distributed;

namespace Casp.Tests.Evaluation;

public sealed class DistinctTriesTests : IDisposable
{
    private readonly TinyTask _task = new();

    [Fact]
    public void Tries_never_repeat_and_are_never_called_pass_at_k()
    {
        Command command = Command.Succeed(Arguments("tries", 8));
        JsonElement json = Command.Succeed([.. Arguments("tries", 8), "--json"]).Json;

        SampleRecord[][] problems = Samples("tries");
        Assert.All(problems, tries => Assert.Equal(Enumerable.Range(0, 8), tries.Select(each => each.Index)));
        foreach (int k in (int[])[1, 2, 4, 8])
        {
            Assert.Equal(
                problems.Average(tries => tries.Take(k).Any(each => each.Correct) ? 1 : 0),
                json.GetProperty("solved_within").GetProperty($"{k}").GetDouble());
        }

        Assert.Contains("within 8", command.Out, StringComparison.Ordinal);
        string page = File.ReadAllText(_task.Path("tries/report.html"));
        Assert.DoesNotMatch("pass_at|pass@[0-9]", json + command.Out + page);
        Assert.False(File.Exists(_task.Path("tries/" + EvaluationResults.FileName)));
    }

    [Fact]
    public void They_are_not_pooled_with_independent_samples()
    {
        string[] independent = ["eval", _task.RecipeFile, "--out", _task.Path("plain")];
        Command.Succeed(independent);
        Command.Succeed(Arguments("tries", 4));

        JsonElement report = Command.Succeed(
            "report", _task.Path("plain"), _task.Path("tries"), "--out", _task.Path("r.html"), "--json").Json;

        Assert.Equal(1, report.GetProperty("comparisons")[0].GetProperty("models").GetArrayLength());
        Assert.Equal("tries", report.GetProperty("distinct_tries")[0].GetProperty("name").GetString());
        Assert.Contains("rollout.distinct was false", Command.Refuse(Arguments("plain", 4)), StringComparison.Ordinal);
        var evaluator = new Evaluator(_task.Recipe.With("rollout.distinct", true));
        Assert.Throws<InputException>(() => evaluator.Evaluate(_task.Path("library")));
    }

    [Fact]
    public void A_stopped_or_smaller_evaluation_goes_on_to_the_same_tries()
    {
        Command.Succeed(Arguments("whole", 12));
        Command.Succeed(Arguments("parts", 5));
        string file = _task.Path("parts/" + EvaluationFolder.SamplesName);
        File.WriteAllLines(file, File.ReadAllLines(file)[..37]);

        Command.Succeed(Arguments("parts", 12));

        Assert.Equal(Samples("whole"), Samples("parts"));
    }

    [Fact]
    public void A_problem_with_few_possible_responses_is_done_when_all_were_tried()
    {
        Recipe recipe = _task.Recipe.With("rollout.max_tokens", 1).With("eval.samples", 64);

        IReadOnlyDictionary<int, double> solved = new Evaluator(recipe).EvaluateDistinctTries(_task.Path("all"));
        SampleRecord[][] first = Samples("all");
        new Evaluator(recipe.With("eval.samples", 128)).EvaluateDistinctTries(_task.Path("all"));

        Assert.Equal(1, solved[64]);
        Assert.All(first, tries => Assert.True(tries is { Length: < 16 } and [.., { LastPossible: true }]));
        Assert.Equal(first, Samples("all"));
    }

    [SkippableFact]
    public void Ranks_draw_the_same_tries()
    {
        SlowTests.Mark();
        MpiRun.Succeed(2, Arguments("two", 20));
        Command.Succeed(Arguments("one", 20));

        Assert.Equal(Samples("one"), Samples("two"));
    }

    [Fact]
    public void A_server_is_refused()
    {
        using var server = new LoopbackServer(_ => Reply.Drop);

        string message = Command.Refuse([.. Arguments("served", 4), "--endpoint", server.Url]);

        Assert.Contains("cannot draw without replacement", message, StringComparison.Ordinal);
    }

    public void Dispose() => _task.Dispose();

    private string[] Arguments(string folder, int tries) =>
        ["eval", _task.RecipeFile, "--set", "rollout.distinct=true", "-n", $"{tries}", "--out", _task.Path(folder)];

    private SampleRecord[][] Samples(string folder) =>
    [
        .. EvaluationFolder.ReadSamples(_task.Path(folder)).GroupBy(sample => sample.Id)
            .OrderBy(problem => problem.Key, StringComparer.Ordinal).Select(problem => problem.ToArray()),
    ];
}
