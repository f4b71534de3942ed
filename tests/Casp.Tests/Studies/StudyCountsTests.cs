using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Studies;

namespace Casp.Tests.Studies;

/// <summary>A study's work stays its own: across machines, and when a file is edited while it runs.</summary>
public sealed class StudyCountsTests : IDisposable
{
    private const string Methods = """
        choose: {data: problems.jsonl, by: 1}
        methods:
          distinct: {try: {optimizer.learning_rate: [0, 5e-3]}}
          grpo: {along: {optimizer.learning_rate: [1e-3, 5e-3]}}
        """;

    private readonly TinyTask _task = new();

    public StudyCountsTests() => File.Copy(_task.Data, _task.Path("train.jsonl"));

    private string Counts => _task.Path("counts");

    [SkippableFact]
    public void A_study_goes_on_from_its_counts_alone_and_they_redraw_its_tables()
    {
        SlowTests.Mark();
        JsonElement whole = Command.Succeed(Arguments(Methods, "first")).Json;
        Directory.Delete(_task.Path("first"), recursive: true);
        Array.ForEach(Directory.GetFiles(Counts, "grpo-*-seed1-*"), File.Delete);
        string[] redraw = ["report", Counts, "--out", _task.Path("report.html"), "--json"];

        Assert.Contains("lacks 4 evaluations", Command.Succeed(redraw).Out, StringComparison.Ordinal);
        Command resumed = Command.Succeed(Arguments(Methods, "second"));
        Directory.Delete(_task.Model, recursive: true);
        JsonElement redrawn = Command.Succeed(redraw).Json;

        Assert.Contains("To do: 2 runs, and 4 of 16 evaluations.", resumed.Error, StringComparison.Ordinal);
        Assert.Equal(4, whole.GetProperty("greedy").EnumerateObject().Count());
        foreach (JsonElement other in (JsonElement[])[resumed.Json, redrawn])
        {
            Assert.All(
                ["finding", "notes", "comparisons", "frontiers", "choices", "greedy"],
                key => Assert.Equal(whole.GetProperty(key).ToString(), other.GetProperty(key).ToString()));
            Assert.All(other.GetProperty("training").EnumerateArray(), run => Assert.Equal(
                (2, 128, true),
                (run.GetProperty("seeds").GetInt32(), run.GetProperty("sampled_responses").GetDouble(),
                    run.GetProperty("cpu_seconds").GetDouble() > 0)));
        }

        Assert.All(Directory.GetFiles(Counts), file =>
            Assert.DoesNotContain(_task.Folder.Root, File.ReadAllText(file), StringComparison.Ordinal));
    }

    [Fact]
    public void Counts_follow_how_the_starting_model_was_trained_and_not_its_rounding()
    {
        string[] Study(string start, params string[] flags) =>
            [.. Arguments("methods: grpo", "out-" + start), "--model", _task.Path(start), .. flags];
        void Teach(string run, string setting) =>
            Command.Succeed("sft", _task.RecipeFile, "--set", setting, "--out", _task.Path(run));

        Teach("here", "cpu_kernels=true");
        Teach("there", "cpu_kernels=false");
        Teach("other", "seed=1");
        Command.Succeed(Study("here", "--set", "steps=2"));
        Array.ForEach(Directory.GetFiles(Counts, "grpo-*-seed1-*"), File.Delete);

        Assert.Equal(2, Command.Succeed(Study("other", "--dry-run")).Json.GetProperty("missing_runs").GetInt32());
        Command elsewhere = Command.Succeed(Study("there"));
        Assert.Contains("To do: 1 run,", elsewhere.Error, StringComparison.Ordinal);
        Assert.Contains("do not all share one start", elsewhere.Out, StringComparison.Ordinal);
    }

    [Fact]
    public void Damaged_counts_are_named()
    {
        Command.Succeed(Arguments("methods: grpo", "out"));
        string file = Directory.GetFiles(Counts, "base-test-*").Single();
        JsonNode counts = JsonNode.Parse(File.ReadAllText(file))!;
        counts["benchmarks"]![0]!["correct"]![0] = 5;
        File.WriteAllText(file, counts.ToJsonString());

        string message = Command.Refuse("report", Counts, "--out", _task.Path("r.html"));

        Assert.Contains($"{file} is damaged", message, StringComparison.Ordinal);
    }

    [Fact]
    public void A_study_samples_independently_however_it_trains()
    {
        JsonElement results = Command.Succeed(Arguments("rollout.distinct: true\nmethods: grpo", "out")).Json;

        string tested = _task.Path("out/" + results.GetProperty("evaluations").GetProperty("grpo")[0].GetString());
        string run = EvaluationResults.Read(tested).Run!.Folder;
        Assert.Equal([true, false], new[] { run, tested }.Select(each =>
            Recipe.Load(Path.Combine(each, "recipe.yaml")).Settings.Rollout.Distinct));
    }

    [SkippableTheory]
    [InlineData("train.jsonl", "the training data")]
    [InlineData("problems.jsonl", "the benchmark 'problems'")]
    [InlineData("reward.sh", "the reward's script")]
    public void A_file_that_is_edited_during_a_study_is_never_filed_under_its_old_hash(string file, string named)
    {
        SlowTests.Mark();
        _task.Folder.Write("reward.sh", """while read line; do echo '{"reward": 1}'; done""" + "\n");
        string reward = file == "reward.sh" ? "command: {run: sh reward.sh, folder: .}\n" : "";
        string[] arguments = Arguments(reward + "methods: grpo", "out");
        string before = File.ReadAllText(_task.Path(file));
        string edited = before.Replace("1\"", "2\"").Replace(" 1}", " 0}");
        Study study = StudyFile.Read(arguments[1], Recipe.Default, Recipe.Default);
        var runner = new StudyRunner(study, _task.Path("out"), _ => { }, default, Counts)
        {
            OnProgress = (_, _) => File.WriteAllText(_task.Path(file), edited),
        };

        string message = Assert.Throws<InputException>(() => runner.Run(default)).Message;
        File.WriteAllText(_task.Path(file), before);
        JsonElement restored = Command.Succeed(arguments).Json;
        Directory.Delete(Counts, recursive: true);
        JsonElement clean = Command.Succeed(Arguments(reward + "methods: grpo", "clean")).Json;

        Assert.Matches($"edited while the study was running.*{named}.*set-aside", message);
        Assert.Equal(clean.GetProperty("comparisons").ToString(), restored.GetProperty("comparisons").ToString());
    }

    [Fact]
    public void Work_that_was_misfiled_earlier_is_done_again()
    {
        string[] arguments = Arguments("methods: grpo", "out")[..^2];
        Command.Succeed(arguments);
        string run = Directory.GetDirectories(_task.Path("out/runs"), "grpo-*-seed1").Single();
        foreach (string record in Directory.GetDirectories(_task.Path("out/runs"), "grpo-*-seed1*")
            .SelectMany(folder => Directory.GetFiles(folder, folder == run ? "run.json" : "eval.json")))
        {
            JsonNode json = JsonNode.Parse(File.ReadAllText(record))!;
            (json["training"] ?? json)["inputs"]!["training data"] = "edited";
            File.WriteAllText(record, json.ToJsonString());
        }

        Command again = Command.Succeed(arguments);

        Assert.Matches("(?s)To do: 1 run, and 2 of 6 evaluations.*seed 1.* is done again", again.Error);
        Assert.Equal(3, Directory.GetDirectories(_task.Path("out/set-aside")).Length);
    }

    public void Dispose() => _task.Dispose();

    private string[] Arguments(string study, string folder)
    {
        string path = _task.Folder.Write("study.yaml", $$"""
            model: model
            data: train.jsonl
            test: {data: problems.jsonl, greedy: true}
            dtype: fp32
            steps: 2
            seeds: 2
            rollout: {prompts: 8, max_tokens: 3}
            eval.samples: 4
            {{study}}
            """);
        return ["study", path, "--out", _task.Path(folder), "--json", "--counts", Counts];
    }
}
