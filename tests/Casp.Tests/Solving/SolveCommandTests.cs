using System.Text.Json;
using Casp.Evaluation;

namespace Casp.Tests.Solving;

public sealed class SolveCommandTests : IDisposable
{
    private readonly TinyTask _task = new();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_check_gets_the_first_of_an_evaluations_tries_that_passes(bool distinct)
    {
        string data = _task.Folder.Write("puzzles.jsonl", string.Concat(Enumerable.Range(1, 4).Select(n =>
            $$"""{"id": "{{n}}", "prompt": "{{n}} :", "nums": [{{n}}], "target": {{n}}}""" + "\n")));
        string[] shared = [_task.RecipeFile, "--data", data, "--verifier", "countdown"];
        string[] independent = distinct ? [] : ["--set", "rollout.distinct=false"];
        Command.Succeed(
            ["eval", .. shared, "-n", "24", "--set", $"rollout.distinct={distinct}", "--out", _task.Path("eval")]);

        Command.Succeed(["solve", .. shared, .. independent, "--tries", "24", "--out", _task.Path("out.jsonl")]);

        ILookup<string, SampleRecord> passing = EvaluationFolder.ReadSamples(_task.Path("eval"))
            .Where(sample => sample.Correct).OrderBy(sample => sample.Index).ToLookup(sample => sample.Id);
        Assert.Contains(passing, tries => tries.First().Index > 1);
        Assert.All(Rows("out.jsonl"), row =>
        {
            SampleRecord? first = passing[$"{row.GetProperty("id")}"].FirstOrDefault();
            Assert.Equal(first is not null, row.GetProperty("correct").GetBoolean());
            Assert.Equal(first?.Index + 1 ?? 24, row.GetProperty("tries").GetInt32());
        });
    }

    [Fact]
    public void A_runs_model_is_followed_and_a_stopped_file_is_finished()
    {
        Command.Succeed("train", _task.RecipeFile, "--set", "lora.rank=2", "--out", _task.Path("run"));
        string path = _task.Path("out.csv");
        string[] solve = ["solve", "--model", _task.Path("run"), "--data", _task.Data, "--tries", "5", "--out", path];

        Command command = Command.Succeed(solve);
        string whole = File.ReadAllText(path);
        File.WriteAllText(path, whole[..(whole.Length / 2)]);
        JsonElement resumed = Command.Succeed([.. solve, "--json"]).Json;

        Assert.Contains("up to 3 tokens", command.Error, StringComparison.Ordinal);
        Assert.Contains("This is a measurement", command.Out, StringComparison.Ordinal);
        Assert.Equal(whole, File.ReadAllText(path));
        Assert.InRange(resumed.GetProperty("resumed").GetInt32(), 1, 15);
        solve[2] = _task.Model;
        Assert.Contains("cannot be continued", Command.Refuse(solve), StringComparison.Ordinal);
    }

    [Fact]
    public void An_evaluation_prints_the_majoritys_accuracy()
    {
        string[] eval = ["eval", _task.RecipeFile, "-n", "4", "--out", _task.Path("eval")];

        Assert.Contains("maj@4", Command.Succeed(eval).Out, StringComparison.Ordinal);
        JsonElement json = Command.Succeed([.. eval, "--json"]).Json;
        double First(string measure) => json.GetProperty(measure).GetProperty("1").GetDouble();
        Assert.Equal(First("pass_at_k"), First("majority_at_k"), 1e-12);
    }

    [Fact]
    public void An_output_of_another_kind_or_an_input_is_refused()
    {
        string Refusal(string output) => Command.Refuse("solve", _task.RecipeFile, "--out", output);

        Assert.Contains(".jsonl or .csv", Refusal(_task.Path("out.xlsx")), StringComparison.Ordinal);
        Assert.Contains("overwrite an input", Refusal(_task.Data), StringComparison.Ordinal);
    }

    public void Dispose() => _task.Dispose();

    private IEnumerable<JsonElement> Rows(string name) =>
        File.ReadLines(_task.Path(name)).Select(line => JsonElement.Parse(line));
}
