using System.Diagnostics;
using Casp.Backend;
using Casp.Benchmarks;
using Casp.Benchmarks.Contenders;
using Casp.Benchmarks.Steps;
using Casp.Models;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Tests.Export;

namespace Casp.Tests.Backend;

public sealed class BenchmarkTests
{
    [Theory]
    [InlineData("llama")]
    [InlineData("qwen2")]
    [InlineData("qwen3")]
    public void The_textbook_step_has_our_tokens_loss_and_gradient(string family)
    {
        using var folder = new ExportSource(family, """{"tie_word_embeddings": false}""");
        var settings = new Settings { Device = "cpu", Dtype = Precision.Fp32 };
        Settings greedy = settings with { Rollout = new RolloutSettings { Temperature = 0 } };
        using var engine = Engine.Create(settings);
        using Decoder model = new Subject(folder.Path).Load(engine, training: true);
        using TextbookStep textbook = new(model, settings), theirs = new(model, greedy);
        using var ours = new CaspStep(model, greedy);
        var workload = Workload.Create(ExportSource.Vocabulary, 3, promptTokens: 30, shortest: 1, longest: 6);
        static int[][] Ids(Episode[][] groups) => [.. groups.SelectMany(group => group).Select(rollout => rollout.Ids)];

        (double loss, double gradient) = Agreement.Measure(model, textbook, settings);

        Assert.True(workload.Requests.DistinctBy(request => request.Prompt.Length).Count() > 1);
        Assert.Equal(Ids(ours.Sample(workload)), Ids(theirs.Sample(workload)));
        Assert.InRange(loss, 0, 1e-4);
        Assert.InRange(gradient, 0, 1e-4);
    }

    [SkippableFact]
    public void The_ratios_of_a_step_follow_from_its_parts_and_the_contenders_agree()
    {
        SlowTests.Mark();
        Skip.IfNot(LlamaCpp.IsAvailable, "llama.cpp needs libgomp.");

        Func<string, double> of = Measure("step --shape tiny --prompts 2");

        Assert.Equal(of("sampling_seconds") + of("update_seconds"), of("step_seconds"), 1e-9);
        Assert.Equal(of("textbook_step_seconds") / of("step_seconds"), of("step_speedup"), 1e-9);
        Assert.Equal(of("textbook_step_seconds") / of("int8_step_seconds_mixed"), of("int8_step_speedup_mixed"), 1e-9);
        Assert.Equal(of("update_gflops") / of("matmul_gflops"), of("update_efficiency"), 1e-9);
        Assert.Equal(
            of("sampling_tokens_per_second_int8_8") / of("llamacpp_tokens_per_second_int8_8"),
            of("sampling_vs_llamacpp_int8_8"),
            1e-9);
        Assert.InRange(of("step_serial_share"), 0, 1);
        Assert.InRange(of("textbook_gradient_error"), 0, 0.1);
    }

    [SkippableFact]
    public void The_measures_of_memory_grow_with_the_tokens()
    {
        SlowTests.Mark();

        Func<string, double> few = Measure("memory --shape tiny --tokens 20");
        Func<string, double> many = Measure("memory --shape tiny --tokens 4000");
        Func<string, double> head = Measure("head --shape tiny --tokens 30 --tokens 3000");

        Assert.All(["full_peak_gb", "lora_peak_gb", "int8_peak_gb"], peak => Assert.True(many(peak) > few(peak), peak));
        Assert.True(head("head_extra_mb_3000") > head("head_extra_mb_30"));
    }

    [SkippableFact]
    public void The_smaller_benchmarks_report_what_they_did()
    {
        SlowTests.Mark();

        Func<string, double> verifiers = Measure("verifiers --count 100");
        Func<string, double> busy = Measure("busy --shape tiny --repeats 1");
        Func<string, double> products = Measure("products --shape tiny --rows 100");

        Assert.Equal((100, 0.5), (verifiers("responses"), verifiers("accuracy")));
        Assert.Equal(busy("busy_seconds") / busy("alone_seconds"), busy("busy_ratio"), 1e-9);
        Assert.All(
            ["gradient_own_gflops", "attention_gflops", "batch_8_int8_gflops"],
            name => Assert.True(products(name) > 0));
    }

    [SkippableFact]
    public void The_benchmarks_on_text_compare_whole_runs_and_the_quicker_peer()
    {
        SlowTests.Mark();
        Skip.IfNot(LlamaCpp.IsAvailable, "llama.cpp needs libgomp.");
        Programs.Find("python3");
        using var folder = new TempFolder();
        string model = new Subject("tiny").ToFolder(folder.Path("model")).Path;
        string data = folder.Write("sums.jsonl", string.Concat(Enumerable.Range(0, 16).Select(i =>
            $$"""{"question": "Add these two numbers: {{i}} and 1", "answer": "{{i + 1}}"}""" + "\n")));
        string other =
            Path.Combine(AppContext.BaseDirectory, OperatingSystem.IsWindows() ? "Casp.Cli.exe" : "Casp.Cli");

        Func<string, double> text = Measure(
            $"text --only gsm8k --model {model} --gsm8k {data} --steps 2 --against {other} --set rollout.max_tokens=9");
        Func<string, double> peers = Measure($"peers --model {model} --data {data} --sequences 2 --tokens 9 --turns 1");

        Assert.Equal(text("gsm8k_other_seconds") / text("gsm8k_seconds"), text("gsm8k_speedup"), 1e-9);
        Assert.InRange(text("gsm8k_update_computed_tokens"), 64, text("gsm8k_update_episode_tokens") / 2);
        Assert.InRange(text("gsm8k_reusing_reused_tokens"), 64, text("gsm8k_reusing_update_computed_tokens"));
        double quicker = Math.Max(
            peers("llamasharp_tokens_per_second_2"),
            OllamaServer.IsAvailable ? peers("ollama_tokens_per_second_2") : 0);
        Assert.Equal(peers("casp_tokens_per_second_2") / quicker, peers("casp_vs_quicker_peer_2"), 1e-9);
    }

    /// <summary>Runs a benchmark, and returns its measures by name.</summary>
    private static Func<string, double> Measure(string command)
    {
        ProcessStartInfo start = Command.StartInfo([.. command.Split(' '), "--json"]);
        start.ArgumentList[0] = typeof(Subject).Assembly.Location;
        Command run = Command.Spawn(start);
        Assert.True(run.Exit == 0, run.Error);
        return name => run.Json.GetProperty(name).GetDouble();
    }
}
