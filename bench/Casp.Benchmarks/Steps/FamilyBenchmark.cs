using System.CommandLine;
using System.Text.Json;
using Casp.Backend;
using Casp.Benchmarks.Contenders;
using Casp.Models;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Benchmarks.Steps;

/// <summary>
/// Compares other families with Qwen3 by the rate of their matrix products, and checks the estimate of their memory.
/// Attention and the delta rule take time but count as no work, so a slow kernel shows as a low rate.
/// </summary>
internal sealed class FamilyBenchmark : Benchmark
{
    private static readonly string[] Shapes = ["qwen3-0.6b", "qwen3.5-0.8b", "gemma3-1b", "lfm2.5-350m"];

    private readonly Option<string?> _shape;
    private readonly Option<int> _prompts;
    private readonly Option<int> _tokens;

    public FamilyBenchmark()
        : base("families", "Sampling and an update in the shapes of four families, each in a process of its own.")
    {
        _shape = Flag<string?>("--shape", null, "Only this shape, in this process.");
        _prompts = Count("--prompts", 4, "Prompts, with 8 samples each.");
        _tokens = Count("--tokens", 32, "The longest response. The shortest has half as many tokens.");
        TakesSettings();
    }

    protected override void Run(ParseResult arguments, Report report)
    {
        (int prompts, int tokens) = (arguments.GetValue(_prompts), arguments.GetValue(_tokens));
        if (arguments.GetValue(_shape) is string only)
        {
            var subject = new Subject(only);
            Measure(
                subject,
                ReadSettings(
                    arguments, $"rollout.prompts={prompts}", $"update.prompts={prompts}",
                    $"rollout.max_tokens={tokens}"),
                Workload.Create(subject.Config.Vocabulary, prompts, shortest: (tokens + 1) / 2, longest: tokens),
                report);
            return;
        }

        foreach (string shape in Shapes)
        {
            JsonElement child =
                Spawn(arguments, Name, "--shape", shape, "--prompts", $"{prompts}", "--tokens", $"{tokens}");
            foreach (string phase in (string[])["sampling", "update"])
            {
                double rate = child.GetProperty($"{phase}_gflops").GetDouble();
                report.Add($"{shape}_{phase}_gflops", rate);
                report.Add($"{shape}_{phase}_share", rate / report[$"{Shapes[0]}_{phase}_gflops"], Target.AtLeast(0.7));
            }

            report.Add($"{shape}_peak_gb", child.GetProperty("peak_gb").GetDouble());
            report.Add($"{shape}_estimate_error", child.GetProperty("estimate_error").GetDouble(), Target.AtMost(0.15));
        }
    }

    private static void Measure(Subject subject, Settings settings, Workload workload, Report report)
    {
        int rank = settings.Lora.Rank;
        using var engine = Engine.Create(settings);
        using Decoder model = subject.Load(engine, training: true, rank == 0 ? null : new LoraShape(rank, rank));
        using var step = new CaspStep(model, settings);
        var warmUp = Workload.WarmUp(workload.Vocabulary);
        step.Update(Workload.Reward(step.Sample(warmUp), mixed: true));

        // Every row passes through the layers' matrices, and a response's also through the output layer.
        double layers = model.Parameters.Where(p => p.Shape.Length == 2 && p.Shape[0] != workload.Vocabulary)
            .Sum(matrix => matrix.Length);
        double products = (layers * (workload.Tokens + workload.Requests.Sum(request => request.Prompt.Length - 1)))
            + ((double)workload.Tokens * model.Output.Weight.Length);
        Episode[][] responses = [];
        report.Add("sampling_gflops", 2 * products / 1e9 / Clock.Time(() => responses = step.Sample(workload)));
        Experience[][] groups = Workload.Reward(responses, mixed: true);
        report.Add("update_gflops", (rank == 0 ? 6 : 4) * products / 1e9 / Clock.Time(() => step.Update(groups)));

        int longest = workload.Requests.Max(request => request.Prompt.Length + request.Draws.Max(d => d.MaxTokens));
        long estimate = MemoryEstimate.ForTraining(model, settings, longest, samples: true).Total;
        report.Add("peak_gb", Machine.PeakBytes / 1e9);
        report.Add("estimate_gb", estimate / 1e9);
        report.Add("estimate_error", Math.Abs(((double)estimate / Machine.PeakBytes) - 1), Target.AtMost(0.15));
    }
}
