using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Evaluation;
using Casp.Testing;

namespace Casp.Tests.Runs;

/// <summary>Every later release must go on with these folders. A fixture is never regenerated.</summary>
public abstract class StoredFormatTests : IDisposable
{
    private readonly TempFolder _copy = new();

    protected StoredFormatTests(int format)
    {
        string fixture = Repository.Path($"tests/Casp.Tests/Fixtures/run-format-{format}");
        foreach (string file in Directory.GetFiles(fixture, "*", SearchOption.AllDirectories))
        {
            string target = _copy.Path(Path.GetRelativePath(fixture, file));
            Directory.CreateDirectory(Path.GetDirectoryName(target)!);
            File.Copy(file, target);
        }
    }

    [Fact]
    public void TheRunResumes()
    {
        var run = new SavedRun(_copy.Path("run"));
        var before = run.Metrics;
        string log = Command.Succeed("train", "--out", run.Root, "--resume", "--steps", "4").Error;
        Assert.Contains("Going on from step 2.", log, StringComparison.Ordinal);
        Assert.Equal(before, run.Metrics.Where(metric => metric.Key.Step <= 2).ToDictionary());
        Assert.True(run.Metrics[(4, "grad_norm")] > 0);
    }

    [Fact]
    public void TheEvaluationGoesOn()
    {
        string folder = _copy.Path("eval");
        SampleRecord[] before = [.. EvaluationFolder.ReadSamples(folder)];
        Command.Succeed("eval", Path.Combine(folder, "recipe.yaml"), "--out", folder, "-n", "4");
        SampleRecord[] after = [.. EvaluationFolder.ReadSamples(folder)];
        Assert.Equal((32, 64), (before.Length, after.Length));
        Assert.Equal(before, after[..32]);
    }

    [Fact]
    public void TheModelAndItsCheckpointOpenAlike()
    {
        Assert.Equal(Inspect("run"), Inspect("run/checkpoints/step-000002"));
        Assert.NotEqual(Inspect("run"), Inspect("base"));
    }

    [Fact]
    public void TheStudyFindsItsWorkAndAddsToIt()
    {
        string[] study = ["study", _copy.Path("study.yaml"), "--out", _copy.Path("study"), "--json"];
        JsonElement stored = JsonElement.Parse(File.ReadAllText(_copy.Path("study/results.json")));

        Command again = Command.Succeed(study);
        Assert.Contains("To do: 0 runs, and 0 of 2 evaluations.", again.Error, StringComparison.Ordinal);
        Assert.Equal(Scores(stored), Scores(again.Json));
        Assert.Equal(1, again.Json.GetProperty("training").GetArrayLength());

        Command more = Command.Succeed([.. study, "--set", "eval.samples=4"]);
        Assert.Contains("To do: 0 runs, and 2 of 2 evaluations.", more.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void TheRunAndItsEvaluationAreReported() => Assert.Equal(
        2,
        Command.Succeed("report", _copy.Path("eval"), _copy.Path("run"), "--out", _copy.Path("r.html"), "--json")
            .Json.GetProperty("training").EnumerateArray().Single().GetProperty("steps").GetInt32());

    public void Dispose()
    {
        _copy.Dispose();
        GC.SuppressFinalize(this);
    }

    protected string Place(string name) => _copy.Path(name);

    protected string Inspect(string model) => Command
        .Succeed("inspect", "--model", _copy.Path(model), "--ids", "1,2,3", "--json")
        .Json.GetProperty("tokens").ToString();

    /// <summary>All but the ends of the intervals, which were too narrow in the first release.</summary>
    private static string Scores(JsonElement results) => Regex.Replace(
        JsonSerializer.Serialize(results.GetProperty("comparisons")), "\"(low|high)\":[^,}]*", "");
}

public sealed class FormatOneTests() : StoredFormatTests(1);

public sealed class FormatTwoTests() : StoredFormatTests(2)
{
    [Fact]
    public void ItsStudyFindsItsCountsOfFormatOne()
    {
        string counts = Repository.Path("tests/Casp.Tests/Fixtures/counts-format-1");

        JsonElement missing = Command.Succeed(
            "study", Place("study.yaml"), "--out", Place("new"), "--counts", counts, "--dry-run", "--json").Json;
        JsonElement drawn = Command.Succeed("report", counts, "--out", Place("r.html"), "--json").Json;

        Assert.Equal(0, missing.GetProperty("missing_evaluations").GetInt32());
        Assert.Equal(2, drawn.GetProperty("comparisons")[0].GetProperty("models").GetArrayLength());
    }

    [Fact]
    public void ItsDistinctTriesOfFormatOneGoOn()
    {
        Directory.CreateDirectory(Place("tries"));
        foreach (string file in Directory.GetFiles(Repository.Path("tests/Casp.Tests/Fixtures/tries-format-1")))
        {
            File.Copy(file, Place("tries/" + Path.GetFileName(file)));
        }

        Dictionary<int, double> stored = DistinctResults.Read(Place("tries")).SolvedWithin;
        Command.Succeed(
            "eval", Place("tries/recipe.yaml"), "--model", Place("base"), "--data", Place("problems.jsonl"), "-n", "8",
            "--out", Place("tries"));

        Assert.Equal(stored, DistinctResults.Read(Place("tries")).SolvedWithin.Where(k => k.Key <= 4).ToDictionary());
    }

    [Fact]
    public void TheAdapterFindsItsBaseAndResumes()
    {
        Assert.NotEqual(Inspect("run"), Inspect("lora"));
        Command.Succeed("train", "--out", Place("lora"), "--resume", "--steps", "2");
    }
}
