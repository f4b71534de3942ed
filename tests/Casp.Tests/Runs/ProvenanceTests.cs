using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Evaluation;
using Casp.Objectives;
using Casp.Reports;
using Casp.Runs;
using Casp.Training;

namespace Casp.Tests.Runs;

/// <summary>No score, checkpoint or row of a report stands for something other than what made it.</summary>
public sealed class ProvenanceTests : IDisposable
{
    private readonly TinyTask _task = new();

    [Theory]
    [InlineData("config.json", "rope_theta", "77", "the config's rope_theta was")]
    [InlineData("config.json", "rope_scaling", """{"rope_type": "default"}""", "rope_scaling was absent")]
    [InlineData("generation_config.json", "eos_token_id", "3", "the config's stop ids")]
    [InlineData("tokenizer_config.json", "chat_template", "\"{{ messages[0].content }}\"", "chat template has changed")]
    [InlineData("tokenizer.json", "normalizer", """{"type": "Lowercase"}""", "tokenizer.json has changed")]
    public void An_edited_model_is_named(string file, string key, string value, string named)
    {
        Command.Succeed(Eval("eval"));
        Command.Succeed(Train("run", 1));

        Edit("model/" + file, key, value);

        Assert.Contains(named, Command.Refuse(Eval("eval")));
        Assert.Contains(named, Command.Refuse(Train("run", 2)));
    }

    [Fact]
    public void The_last_byte_of_the_weights_counts_and_who_saved_them_does_not()
    {
        Command.Succeed(Eval("eval"));
        Edit("model/config.json", "transformers_version", "\"9\"");
        Command.Succeed(Eval("eval"));

        byte[] weights = File.ReadAllBytes(_task.Path("model/model.safetensors"));
        weights[^4] ^= 1;
        File.WriteAllBytes(_task.Path("model/model.safetensors"), weights);

        Assert.Contains("the model has changed", Command.Refuse(Eval("eval")));
    }

    [SkippableFact]
    public void After_a_script_is_edited_the_samples_are_verified_again()
    {
        string other = _task.Folder.Write("other.jsonl", """{"problem": "1 :", "answer": "1"}""");
        double Score(params string[] more) => Command.Succeed([.. Eval("eval"), .. Reward, "--json", .. more])
            .Json.GetProperty("pass_at_k").GetProperty("1").GetDouble();
        string[] Responses() => [.. EvaluationFolder.ReadSamples(_task.Path("eval")).Select(each => each.Response)];
        WriteReward("true");
        Assert.Equal((1, 1), (Score("--data", other), Score()));
        Command.Succeed([.. Eval("before"), .. Reward]);
        string[] before = Responses();

        WriteReward("false");

        Assert.Equal(0, Score());
        Assert.Null(EvaluationResults.Read(_task.Path("eval")).OtherBenchmarks);
        Assert.All(CandidateStatistics.Read(_task.Path("eval"))!.Examples.Where(e => e.Benchmark == "problems"),
            example => Assert.False(example.Correct));
        Assert.Equal(0, Score("--data", other));
        Assert.Equal(before, Responses());
        Assert.Contains(Read("before", "eval").Notes, note => note.Contains("shared problems"));
        Score();
        Assert.Contains(Read("before", "eval").Notes, note => note.Contains("differ in the reward's script"));
    }

    [SkippableFact]
    public void A_run_takes_a_new_reward_only_when_told_to_and_records_it()
    {
        WriteReward("true");
        Command.Succeed([.. Train("run", 1), .. Reward]);
        WriteReward("false");

        Assert.Contains("reward.sh has changed. Undo that, or add --new-reward", Command.Refuse(Train("run", 2)));
        Command.Succeed([.. Train("run", 2), "--new-reward"]);
        Command.Succeed(Train("run", 3));

        Provenance saved = Provenance.OfModel(_task.Path("run/model"))!;
        Assert.Equal((3, Provenance.ThisVersion), (saved.Step, saved.Version));
        Assert.StartsWith("after step 1", $"{Assert.Single(saved.Inputs[Input.EarlierRewards].AsArray())}");
    }

    [SkippableFact]
    public void A_study_does_not_reuse_work_of_another_config_or_script()
    {
        SlowTests.Mark();
        WriteReward("true");
        string file = _task.Folder.Write("study.yaml", File.ReadAllText(_task.RecipeFile)
            + "\ntest: problems.jsonl\nseeds: 1\neval.samples: 2\nmethods: [grpo]");
        string[] study = ["study", file, "--out", _task.Path("study"), .. Reward];
        Command.Succeed(study);
        string Missing() => Command.Succeed([.. study, "--dry-run"]).Out;

        WriteReward("false");
        Assert.Contains("1 run, and 2 of 2", Missing());
        WriteReward("true");
        Assert.Contains("0 runs, and 0 of 2", Missing());
        Edit("model/config.json", "rope_theta", "77");
        Assert.Contains("1 run, and 2 of 2", Missing());
    }

    [Fact]
    public void Making_a_run_longer_leaves_an_adapter_of_it_alone()
    {
        string[] lora = ["--model", _task.Path("run"), "--set", "lora.rank=2"];
        Command.Succeed(Train("run", 1));
        Command.Succeed([.. Train("lora", 1), .. lora]);
        Command.Succeed([.. Train("straight", 2), .. lora]);
        string before = Inspect("lora");

        Command.Succeed([.. Train("run", 4), "--set", "checkpoint.keep=1"]);

        Assert.Equal(before, Inspect("lora"));
        Assert.True(File.Exists(Path.Combine($"{AdapterConfig("lora")["base_model_name_or_path"]}", "config.json")));
        Command.Succeed([.. Train("lora", 2), .. lora]);
        Directory.Move(_task.Path("lora"), _task.Path("moved"));
        Assert.Equal(Inspect("straight"), Inspect("moved"));
    }

    [Fact]
    public void An_adapter_refuses_a_base_that_has_changed()
    {
        Command.Succeed([.. Train("lora", 1), "--set", "lora.rank=2"]);
        Edit("model/config.json", "rope_theta", "77");

        Assert.Contains("is not what the adapter was trained on: the config's", Command.Refuse(Eval("eval", "lora")));
    }

    [Fact]
    public void An_adapter_whose_start_changed_its_base_is_refused()
    {
        Command.Succeed([.. Train("lora", 1), "--set", "lora.rank=2"]);
        Assert.All(["pissa_niter_4", "lora_ga"], start =>
        {
            Edit("lora/model/adapter_config.json", "init_lora_weights", JsonSerializer.Serialize(start));
            Assert.Contains("init_lora_weights", Command.Refuse(Eval("eval", "lora")));
        });
    }

    [Fact]
    public void An_adapter_of_format_1_finds_its_base_among_the_checkpoints()
    {
        Command.Succeed(Train("run", 1));
        Command.Succeed([.. Train("lora", 1), "--model", _task.Path("run"), "--set", "lora.rank=2"]);
        string before = Inspect("lora");
        Directory.Delete(_task.Path("lora/adapter-base"), recursive: true);
        File.Delete(_task.Path("lora/model/provenance.json"));
        Edit("lora/model/adapter_config.json", "base_model_name_or_path", JsonSerializer.Serialize(_task.Path("run")));

        Command.Succeed(Train("run", 2));
        Assert.Equal(before, Inspect("lora"));
        Command.Succeed(Train("run", 3));
        Assert.Contains("the model has changed", Command.Refuse(Eval("eval", "lora")));
    }

    [Fact]
    public void An_evaluation_stays_at_its_step_when_the_run_is_made_longer()
    {
        Command.Succeed(Train("a", 2));
        Command.Succeed(Eval("early", "a"));
        Command.Succeed(Train("a", 4));
        Command.Succeed([.. Train("b", 4), "--seed", "1"]);
        Command.Succeed(Eval("other", "b"));
        Command.Succeed(Eval("late", "a"));

        Assert.Equal(
            [("CaSP step-000002", 1, 2), ("CaSP", 2, 4)],
            Read("early", "other", "late").Training.Select(row => (row.Name, row.Seeds, row.Steps)));
    }

    [Fact]
    public void A_run_stands_for_its_newest_weights_or_those_that_are_asked_for()
    {
        void StopAt(int step, int steps)
        {
            using var stop = new CancellationTokenSource();
            Assert.ThrowsAny<OperationCanceledException>(() =>
                new Trainer(_task.Recipe.With("steps", steps).With("validation.data", _task.Data)
                    .With("validation.every", 1))
                {
                    Resume = true,
                    OnStep = record => (record.Step == step ? stop : null)?.Cancel(),
                }.Train(_task.Path("run"), stop.Token));
        }

        int Evaluated(string folder, string model) => Command.Succeed([.. Eval(folder, model), "--json"])
            .Json.GetProperty("run").GetProperty("step").GetInt32();

        StopAt(2, steps: 3);
        Assert.Contains("the weights of step 2, its newest", Command.Succeed(Eval("first", "run")).Error);
        Command.Succeed(Train("run", 3));
        StopAt(7, steps: 9);

        Assert.Equal((7, 3), (Evaluated("newest", "run"), Evaluated("third", "run@3")));
        Assert.Equal(Inspect("run/checkpoints/step-000007"), Inspect("run"));
        Assert.Equal(BestStep.Of(MetricsLog.Read(_task.Path("run")), new())!.Step, Evaluated("best", "run@best"));
        Assert.Contains("has not kept the weights of step 8", Command.Refuse(Eval("none", "run@8")));
    }

    [Fact]
    public void An_objective_of_ones_own_is_not_called_GRPO()
    {
        new Trainer(_task.Recipe.With("method", "grpo")) { Advantage = new Raw() }.Train(_task.Path("run"));
        Command.Succeed(Eval("eval", "run"));

        Assert.Equal("Raw", Assert.Single(Read("eval").Models).Name);
        Assert.Contains("the objective's advantage was", Command.Refuse(Train("run", 4)));
    }

    [Fact]
    public void Another_temperature_or_benchmark_drops_no_result()
    {
        EvaluationResults Run(params string[] more)
        {
            Command.Succeed([.. Eval("eval"), .. more]);
            return EvaluationResults.Read(_task.Path("eval"));
        }

        TemperatureResult first = Run("--temperature", "1").Temperatures[0];
        EvaluationResults both = Run("--temperature", "0.5", "-n", "4");
        EvaluationResults other = Run("--data", _task.Folder.Write("b.jsonl", """{"problem": "1 :", "answer": "1"}"""));

        Assert.Equal([0.5, 1], both.Temperatures.Select(each => each.Temperature));
        Assert.Equivalent(first.Benchmarks[0].Problems, both.Temperatures[1].Benchmarks[0].Problems, strict: true);
        Assert.Equal(both.Temperatures.Select(t => t.PassAtK), other.OtherBenchmarks!.Select(t => t.PassAtK));
    }

    public void Dispose() => _task.Dispose();

    private string[] Reward => ["--verifier", "command", "--set", $"command.run=sh '{_task.Path("reward.sh")}'"];

    private void WriteReward(string correct)
    {
        Programs.Find("sh");
        _task.Folder.Write("reward.sh", $$"""while read -r line; do echo '{"correct": {{correct}} }'; done""");
    }

    private string[] Train(string run, int steps) =>
        ["train", _task.RecipeFile, "--out", _task.Path(run), "--steps", $"{steps}", "--resume"];

    private string[] Eval(string folder, string model = "model") =>
    [
        "eval", _task.RecipeFile, "--model", _task.Path(model), "--out", _task.Path(folder), "--set", "eval.samples=2",
    ];

    private string Inspect(string model) => Command
        .Succeed("inspect", "--model", _task.Path(model), "--ids", "1,2,3", "--json")
        .Json.GetProperty("tokens").ToString();

    private Report Read(params string[] folders) => Report.Of(folders.Select(_task.Path));

    private JsonNode AdapterConfig(string run) =>
        JsonNode.Parse(File.ReadAllText(_task.Path(run + "/model/adapter_config.json")))!;

    private void Edit(string file, string key, string value)
    {
        JsonNode json = JsonNode.Parse(File.Exists(_task.Path(file)) ? File.ReadAllText(_task.Path(file)) : "{}")!;
        json[key] = JsonNode.Parse(value);
        _task.Folder.Write(file, json.ToJsonString());
    }

    private sealed class Raw : IAdvantage
    {
        public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards) => rewards;
    }
}
