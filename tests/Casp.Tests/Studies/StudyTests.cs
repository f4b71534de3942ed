using System.Diagnostics;
using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Evaluation;
using Casp.Objectives.BuiltIn;
using Casp.Recipes;
using Casp.Statistics;
using Casp.Studies;

namespace Casp.Tests.Studies;

public sealed class StudyTests : IDisposable
{
    /// <summary>A rate of 0 learns nothing, so the other must be chosen.</summary>
    private const string Tuned = """
        choose: {data: validation.jsonl, by: 1, try: {optimizer.learning_rate: [0, 5e-3]}}
        methods: [grpo, casp]
        """;

    private readonly TinyTask _task = new();

    public StudyTests()
    {
        string[] lines = File.ReadAllLines(_task.Data);
        string[] Every(int remainder) => [.. lines.Where((_, index) => index % 4 == remainder)];
        File.WriteAllLines(_task.Path("validation.jsonl"), Every(0));
        File.WriteAllLines(_task.Path("test.jsonl"), Every(1));
        File.WriteAllLines(_task.Path("train.jsonl"), [.. Every(2), .. Every(3)]);
    }

    private string Out => _task.Path("out");

    [Fact]
    public void Settings_are_chosen_on_validation_and_other_seeds_are_reported_on_test()
    {
        JsonElement results =
            Command.Succeed(Arguments(Tuned, "--set", "steps=12", "--set", "eval.samples=32")).Json;

        Assert.DoesNotContain("flatters", results.GetProperty("notes").ToString(), StringComparison.Ordinal);
        foreach (JsonElement choice in results.GetProperty("choices").EnumerateArray())
        {
            Assert.Equal("optimizer.learning_rate 0.005", choice.GetProperty("chosen").GetString());
            EvaluationResults[] tested = Tested(results, choice.GetProperty("method").GetString()!);
            Assert.Equal([0, 1], tested.Select(each => each.Run!.Seed));
            Assert.All(tested, each => Assert.Equal(5e-3, Trained(each).Optimizer.LearningRate));
            Assert.All(tested, each => Assert.Equal(
                ["12", "22", "32", "42"], each.Temperatures[0].Benchmarks[0].Problems.Select(problem => problem.Id)));
        }

        JsonElement casp = results.GetProperty("comparisons")[0].GetProperty("models")[2];
        Assert.Equal(
            Tested(results, "casp").Average(each => each.PassAtK[1]),
            casp.GetProperty("pass_at_k").GetProperty("1").GetProperty("value").GetDouble(),
            1e-12);
        Assert.Matches(
            "How the settings were chosen.*class='scores wordy'", File.ReadAllText(Path.Combine(Out, "report.html")));
    }

    [SkippableFact]
    public void Frontiers_are_drawn_through_every_setting_with_equal_samples()
    {
        SlowTests.Mark();
        Command command = Command.Succeed(Arguments("""
            rollout.budget: 640
            choose: validation.jsonl
            methods:
              grpo: {along: {optimizer.learning_rate: [0, 5e-3]}}
              <i>rehearsal:
                method: grpo
                try: {rehearsal.samples: [8, 16]}
                along: {rehearsal.weight: [1, 2]}
                rehearsal.weight: 1
            """));
        JsonElement results = command.Json;

        JsonElement frontiers = results.GetProperty("frontiers").EnumerateArray().Single();
        FrontierPoint Checked(JsonElement point)
        {
            EvaluationResults[] seeds = Tested(results, point.GetProperty("name").GetString()!);
            var tested =
                new FrontierPoint(seeds.Average(each => each.PassAtK[1]), seeds.Average(each => each.PassAtK[4]));
            Assert.Equal(tested.First, point.GetProperty("pass_at_1").GetDouble(), 1e-12);
            Assert.Equal(tested.Last, point.GetProperty("pass_at_k").GetDouble(), 1e-12);
            return tested;
        }

        Frontier[] drawn =
        [
            .. frontiers.GetProperty("curves").EnumerateArray()
                .Select(curve => new Frontier(curve.GetProperty("points").EnumerateArray().Select(Checked))),
        ];
        JsonElement gap = frontiers.GetProperty("gaps").EnumerateArray().Single();
        Assert.Equal(
            ("<i>rehearsal", "grpo"), (gap.GetProperty("method").GetString(), gap.GetProperty("rival").GetString()));
        Assert.Equal(drawn[1].Above(drawn[0]), gap.GetProperty("difference").GetProperty("value").GetDouble(), 1e-12);

        Settings second = Trained(Tested(results, "<i>rehearsal, rehearsal.weight 2")[0]);
        Assert.Equal(2, second.Rehearsal.Weight);
        Assert.Equal(
            $"rehearsal.samples {second.Rehearsal.Samples}",
            results.GetProperty("choices")[0].GetProperty("chosen").GetString());
        Assert.Equal(4, results.GetProperty("training").GetArrayLength());
        Assert.All(results.GetProperty("training").EnumerateArray(), run =>
        {
            Assert.Equal(640, run.GetProperty("sampled_responses").GetDouble());
            Assert.True(run.GetProperty("seconds").GetDouble() > 0);
        });
        string page = File.ReadAllText(Path.Combine(Out, "report.html"));
        Assert.Contains("pass@4 against pass@1", page, StringComparison.Ordinal);
        Assert.DoesNotContain("<i>rehearsal", page, StringComparison.Ordinal);
    }

    [Fact]
    public void Unequal_samples_are_noted_and_a_changed_bank_is_new_work()
    {
        string[] evaluate = ["eval", _task.RecipeFile, "--out", _task.Path("known"), "-n"];
        string[] study = Arguments("methods: {grpo: , casp: {rehearsal: {weight: 1, evaluations: [known]}}}");
        Command.Succeed([.. evaluate, "8"]);

        Assert.Contains("from 128 to 192 responses", Command.Succeed(study).Json.GetProperty("notes").ToString());
        Command.Succeed([.. evaluate, "32"]);
        Assert.Equal(2, Command.Succeed([.. study, "--dry-run"]).Json.GetProperty("missing_runs").GetInt32());
    }

    [SkippableFact]
    public void An_ablation_changes_one_thing_and_reuses_what_it_can()
    {
        SlowTests.Mark();
        Command command = Command.Succeed(Arguments("""
            methods: {grpo: , casp: {casp.top_n: 2}}
            ablations:
              <b>α: {of: casp, try: {casp.alpha: [0.01, 0.5]}, seeds: 1}
              longer: {of: [grpo, casp], try: {steps: 3}, seeds: 1}
              cold: {of: [base, casp], temperatures: 0.5}
            """));
        JsonElement[] ablations = [.. command.Json.GetProperty("ablations").EnumerateArray()];

        // Two seeds of two methods, then one run for α 0.5 and two longer ones.
        Assert.Contains("To do: 7 runs, and 11 of 11 evaluations.", command.Error, StringComparison.Ordinal);
        CaspSettings changed = Trained(Tested(ablations[0], "casp, casp.alpha 0.5").Single()).Of<CaspSettings>();
        Assert.Equal((0.5, 2), (changed.Alpha, changed.TopN));
        Assert.Equal(2, ablations[0].GetProperty("comparisons")[0].GetProperty("models").GetArrayLength());
        Assert.Equal(3, Trained(Tested(ablations[1], "grpo").Single()).Steps);
        Assert.Equal(0.5, ablations[2].GetProperty("comparisons")[0].GetProperty("temperature").GetDouble());
        Assert.Equal(
            Tested(command.Json, "casp").Select(each => each.Run), Tested(ablations[2], "casp").Select(e => e.Run));
        Assert.DoesNotContain("<b>α", File.ReadAllText(Path.Combine(Out, "report.html")), StringComparison.Ordinal);
    }

    [Fact]
    public void Only_what_an_edit_makes_new_is_missing()
    {
        (int Runs, int Evaluations) Missing(string study, params string[] flags)
        {
            JsonElement count = Command.Succeed(Arguments(study, [.. flags, "--dry-run"])).Json;
            return (count.GetProperty("missing_runs").GetInt32(), count.GetProperty("missing_evaluations").GetInt32());
        }

        Assert.Equal((2, 3), Missing("methods: grpo"));
        Assert.False(Directory.Exists(Out));
        Command.Succeed(Arguments("methods: grpo"));

        Assert.Equal((0, 0), Missing("methods: {renamed: {method: grpo}}", "--set", "threads=1"));
        Assert.Equal((1, 1), Missing("methods: {grpo: {seeds: 3}}"));
        Assert.Equal((0, 3), Missing("methods: grpo", "--set", "eval.samples=8"));
        Assert.Equal((0, 3), Missing("methods: grpo", "--test", _task.Path("validation.jsonl")));
        Assert.Equal((2, 2), Missing("methods: grpo", "--set", "update.clip_high=0.3"));
        File.AppendAllText(_task.Path("train.jsonl"), """{"id": "x", "problem": "1 :", "answer": "1"}""");
        Assert.Equal((2, 2), Missing("methods: grpo"));
    }

    [Fact]
    public void A_default_that_depends_on_LoRA_is_not_taken_for_the_usual_one()
    {
        var folder = new StudyFolder(Out, new StudyInputs(_ => new("eval", []), _ => { }));
        Recipe lora = Recipe.Default.With("data", _task.Data).With("lora.rank", 2);
        Assert.NotEqual(folder.Identity(lora), folder.Identity(lora.With("optimizer.learning_rate", 1e-6)));
    }

    [Fact]
    public void Text_that_was_graded_as_math_is_other_work()
    {
        var folder = new StudyFolder(Out, new StudyInputs(_ => new("eval", []), _ => { }));
        string words = _task.Folder.Write("words.jsonl", """{"problem": "Who wrote it?", "answer": "Jane Austen"}""");
        string Name(string data, bool chooses) =>
            folder.Identity(Recipe.Default.With("data", data).With("reader.choose_verifier", chooses));

        Assert.NotEqual(Name(words, false), Name(words, true));
        Assert.Equal(Name(_task.Data, false), Name(_task.Data, true));
    }

    [SkippableFact]
    public void A_study_that_is_stopped_again_and_again_ends_as_one_that_never_was()
    {
        SlowTests.Mark();
        string straight = Command.Succeed(Arguments(Tuned)).Out;
        Directory.Delete(Out, recursive: true);
        Study study = StudyFile.Read(_task.Path("study.yaml"), Recipe.Default, Recipe.Default);
        for (int stops = 0; stops < 12; stops++)
        {
            using var stop = new CancellationTokenSource();
            int seen = 0;
            var runner = new StudyRunner(study, Out, _ => { }, stop.Token)
            {
                OnProgress = (_, _) => (++seen == 1 + (stops % 3 * 9) ? stop : null)?.Cancel(),
            };
            Assert.ThrowsAny<OperationCanceledException>(() => runner.Run(stop.Token));
        }

        Assert.Equal(Untimed(straight), Untimed(Command.Succeed(Arguments(Tuned)).Out));
    }

    [SkippableFact]
    public void Two_processes_do_each_job_once_and_agree_with_one()
    {
        SlowTests.Mark();
        string[] arguments = Arguments(Tuned, "--set", "threads=1");
        string alone = Command.Spawn(Command.StartInfo(arguments)).Out;
        Directory.Delete(Out, recursive: true);

        Command shared = Command.Spawn(Command.StartInfo([.. arguments, "--jobs", "2"]));

        Assert.True(shared.Exit == 0, shared.Error);
        Assert.Equal(Untimed(alone), Untimed(shared.Out));
        Assert.Equal(9, shared.Error.Split('\n').Count(line => line.Contains(": pass@1 ", StringComparison.Ordinal)));
        Assert.DoesNotContain("a worker ended", shared.Error, StringComparison.Ordinal);
    }

    [SkippableFact]
    public void A_worker_saves_and_stops_when_its_parent_is_gone()
    {
        SlowTests.Mark();
        ProcessStartInfo start = Command.StartInfo(Arguments("methods: grpo", "--set", "steps=1000000", "--worker"));
        start.RedirectStandardInput = true;
        using Process worker = Process.Start(start)!;
        string[] Find(string name) => Directory.GetFiles(_task.Folder.Root, name, SearchOption.AllDirectories);
        SpinWait.SpinUntil(
            () => worker.WaitForExit(50) || Find("metrics.jsonl").Any(file => new FileInfo(file).Length > 0),
            TimeSpan.FromMinutes(2));

        worker.StandardInput.Close();
        bool ended = worker.WaitForExit(TimeSpan.FromMinutes(2));
        worker.Kill();

        Assert.True(ended && worker.ExitCode == 0, worker.StandardError.ReadToEnd());
        Assert.Single(Find("state.json"));
    }

    [SkippableTheory]
    [InlineData("methods: {grpo: , casp: {try: {casp.alpha: [0.1, 0.2]}}}", "validation", "casp has 2 settings")]
    [InlineData(Tuned, "test", "chosen on 4 problems of the test")]
    public void What_is_unfair_heads_the_report(string study, string validation, string note)
    {
        SlowTests.Mark();
        Command command = Command.Succeed(Arguments(
            study, "--validation", _task.Path(validation + ".jsonl"), "--data", _task.Data, "--set", "steps=1"));
        string notes = command.Json.GetProperty("notes").ToString();
        Assert.All(
            [notes, command.Error, File.ReadAllText(Path.Combine(Out, "report.html"))],
            text => Assert.Contains(note, text, StringComparison.Ordinal));
        Assert.Contains("The training data holds 4 problems of the test", notes, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("methods: {casp: {try: {casp.alpha: [0.1, 0.2]}}}", "--validation")]
    [InlineData("choose: {data: test.jsonl, by: 5, try: {steps: [1, 2]}}\nmethods: grpo", "has 4 samples")]
    [InlineData("methods: {grpo: , last: {method: pass-at-k, pass_at_k.k: 8}}", "last: pass_at_k.k is 8")]
    [InlineData("methods: grpo\nablations: {a: {of: grpo, try: {rollout.samples: 1}}}", "at least 2")]
    [InlineData("methods: {grpo: , casp: {data: missing.csv}}", "missing.csv")]
    public void A_fault_in_the_last_run_is_found_before_the_first(string study, string message)
    {
        Assert.Contains(message, Command.Refuse(Arguments(study)), StringComparison.Ordinal);
        Assert.False(Directory.Exists(Out));
    }

    [Fact]
    public void A_folder_of_other_files_is_left_alone()
    {
        _task.Folder.Write("out/report.html", "mine");
        Assert.Contains("other files", Command.Refuse(Arguments("methods: grpo")), StringComparison.Ordinal);
        Assert.Single(Directory.GetFileSystemEntries(Out));
    }

    public void Dispose() => _task.Dispose();

    private static string Untimed(string json) => Regex.Replace(json, "seconds\":[^,}]+", "");

    private static Settings Trained(EvaluationResults tested) =>
        Recipe.Load(Path.Combine(tested.Run!.Folder, "recipe.yaml")).Settings;

    private EvaluationResults[] Tested(JsonElement table, string row) =>
    [
        .. table.GetProperty("evaluations").GetProperty(row).EnumerateArray()
            .Select(folder => EvaluationResults.Read(Path.Combine(Out, folder.GetString()!))),
    ];

    private string[] Arguments(string study, params string[] flags)
    {
        string path = _task.Folder.Write("study.yaml", $$"""
            model: model
            data: train.jsonl
            test: test.jsonl
            dtype: fp32
            steps: 2
            seeds: 2
            rollout: {prompts: 8, max_tokens: 3}
            optimizer.learning_rate: 2e-3
            eval.samples: 4
            {{study}}
            """);
        return ["study", path, "--out", Out, "--json", .. flags];
    }
}
