using System.Diagnostics;
using System.Text.Json;
using Casp.Backend;
using Casp.Benchmarks;
using Casp.Benchmarks.Contenders;
using Casp.Benchmarks.Steps;
using Casp.Models;
using Casp.Recipes;
using Casp.Sampling;

namespace Casp.Tests.Export;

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

    [SkippableTheory]
    [InlineData(
        "step --shape tiny --prompts 2",
        "step_speedup int8_step_speedup sampling_vs_llamacpp sampling_vs_llamacpp_int8_8 update_efficiency "
            + "casp_overhead step_serial_share")]
    [InlineData("memory --shape tiny --tokens 20", "full_peak_gb lora_peak_gb int8_peak_gb")]
    [InlineData("busy --shape tiny --repeats 1", "busy_ratio")]
    [InlineData("products --shape tiny --rows 100", "gradient_own_gflops attention_gflops batch_8_int8_gflops")]
    [InlineData("head --shape tiny --tokens 300", "head_extra_mb_300")]
    [InlineData("verifiers --count 100", "responses_per_second")]
    public void A_benchmark_reports_its_measures(string command, string measures)
    {
        Skip.If(measures.Contains("llamacpp") && !LlamaCpp.IsAvailable, "llama.cpp needs libgomp.");
        ProcessStartInfo start = Command.StartInfo([.. command.Split(' '), "--json"]);
        start.ArgumentList[0] = typeof(Subject).Assembly.Location;
        Command run = Command.Spawn(start);
        Assert.True(run.Exit == 0, run.Error);
        Assert.All(measures.Split(' '), name =>
            Assert.Equal(JsonValueKind.Number, run.Json.GetProperty(name).ValueKind));
    }
}
