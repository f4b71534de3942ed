using System.CommandLine;
using System.Text.Json;
using Casp.Backend;
using Casp.Benchmarks.Contenders;
using Casp.Benchmarks.Steps;
using Casp.Models;
using Casp.Objectives;
using Casp.Planning;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Benchmarks.Memory;

/// <summary>The peak resident memory of a process that takes one step on one long response.</summary>
internal sealed class MemoryBenchmark : Benchmark
{
    private const int PromptTokens = 100;
    private const int DecodedTokens = 4;

    private static readonly Case[] Cases =
    [
        new("full", "qwen2.5-0.5b", 3072, Rank: 0, Gigabytes: 12),
        new("lora", "qwen2.5-7b", 256, Rank: 16, Gigabytes: 22),
        new("int8", "qwen2.5-7b", 256, Rank: 16, Gigabytes: 11) { Quantization = "int8" },
    ];

    private readonly Option<string?> _only;
    private readonly Option<string?> _shape;
    private readonly Option<int> _tokens;

    public MemoryBenchmark()
        : base("memory", "Peak memory of a full fine-tuning step and of LoRA steps, with update.recompute.")
    {
        _only = Flag<string?>("--only", null, "One of the three.");
        _only.AcceptOnlyFromAmong([.. Cases.Select(item => item.Name)]);
        _shape = Flag<string?>("--shape", null, "In place of qwen2.5-0.5b (full) and qwen2.5-7b (the others).");
        _tokens = Flag("--tokens", 0, "The response's length, in place of 3072 (full) and 256 (the others).");
        TakesSettings();
    }

    protected override void Run(ParseResult arguments, Report report)
    {
        string? only = arguments.GetValue(_only);
        foreach (Case item in Cases.Where(item => only is null || item.Name == only))
        {
            string shape = arguments.GetValue(_shape) ?? item.Shape;
            int tokens = arguments.GetValue(_tokens) is > 0 and int given ? given : item.Tokens;
            string name = $"{item.Name}_peak_gb";
            report.Note(item.Name, $"{shape}, a response of {tokens} tokens");
            double gigabytes;
            if (only is null)
            {
                JsonElement child =
                    Spawn(arguments, Name, "--only", item.Name, "--shape", shape, "--tokens", $"{tokens}");
                gigabytes = child.GetProperty(name).GetDouble();
            }
            else
            {
                string[] lora = [$"lora.rank={item.Rank}", $"lora.quantization={item.Quantization}"];
                Settings settings = ReadSettings(arguments, ["update.recompute=true", .. lora]);
                Step(new Subject(shape), settings, tokens);
                gigabytes = Machine.PeakBytes / 1e9;
            }

            report.Add(name, gigabytes, shape == item.Shape ? Target.AtMost(item.Gigabytes) : null);
        }
    }

    private static void Step(Subject subject, Settings settings, int tokens)
    {
        int rank = settings.Lora.Rank;
        using var engine = Engine.Create(settings);
        using Decoder model = subject.Load(
            engine, training: true, rank == 0 ? null : new(rank, rank), TrainingRecipes.HasInt8Base(settings, engine));
        using var step = new CaspStep(model, settings);
        int vocabulary = model.Config.Vocabulary;
        int[] ids = [.. Enumerable.Range(0, PromptTokens + tokens).Select(i => i % vocabulary)];

        // All but the last few tokens are prefilled. That fills the same cache as decoding them, in far less time.
        int decoded = Math.Min(DecodedTokens, tokens);
        Episode end = step.Sample(new Workload([new(ids[..^decoded], [new Draw(1, decoded)])], vocabulary))[0][0];
        int[] response = [.. ids[PromptTokens..^decoded], .. end.Ids];
        TokenScore[] scores = [.. response.Select(id => new TokenScore(id, -Math.Log(vocabulary), 0, 1, []))];
        step.Update([[new Experience(Episode.Sampled(ids[..PromptTokens], scores, finished: true), Advantage: 1)]]);
    }

    private sealed record Case(string Name, string Shape, int Tokens, int Rank, double Gigabytes)
    {
        public string Quantization { get; init; } = "none";
    }
}
