using System.CommandLine;
using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Scoring;
using static TorchSharp.torch;

namespace Casp.Benchmarks.Memory;

/// <summary>How far the head raises resident memory above its input, the output matrix and its gradient.</summary>
internal sealed class HeadBenchmark : Benchmark
{
    private const int ResponseTokens = 250;

    private readonly Option<string> _shape;
    private readonly Option<int[]> _tokens;

    public HeadBenchmark()
        : base("head", "The extra memory of the head, from hidden states to their gradient.")
    {
        _shape = ShapeFlag("qwen2.5-0.5b");
        _tokens = Flag<int[]>("--tokens", [1000, 10_000], "Response tokens. May be repeated.");
        TakesSettings();
    }

    protected override void Run(ParseResult arguments, Report report)
    {
        string shape = arguments.GetRequiredValue(_shape);
        int[] counts = arguments.GetRequiredValue(_tokens);
        if (counts.Any(tokens => tokens < 1))
        {
            throw new InputException("--tokens must be at least 1.");
        }

        foreach (int tokens in counts)
        {
            string name = $"head_extra_mb_{tokens}";
            double megabytes = counts.Length == 1
                ? Measure(new Subject(shape), ReadSettings(arguments), tokens)
                : Spawn(arguments, Name, "--shape", shape, "--tokens", $"{tokens}").GetProperty(name).GetDouble();
            report.Add(name, megabytes, Target.AtMost(300));
        }
    }

    private static double Measure(Subject subject, Settings settings, int tokens)
    {
        using var engine = Engine.Create(settings);
        using var model = new Decoder(subject.Config with { Layers = 0 }, engine);
        Subject.Randomize(model, training: true);
        using Tensor hidden = empty([tokens, model.Config.Width], engine.Type).normal_();
        int[][] responses =
            [.. Enumerable.Range(0, tokens).Select(i => i % model.Config.Vocabulary).Chunk(ResponseTokens)];
        Objective objective = Methods.Create(settings);
        TokenUpdate[] Apply(int index, TokenScore[] scores) => objective.Apply(
            new ScoredResponse(index % 2 == 0 ? 1 : -1, scores, [.. scores.Select(score => score.LogProb)]),
            new BatchSize(responses.Length, tokens));

        long before = Environment.WorkingSet;
        new Head(model, settings.Rollout.Temperature)
            .Learn(hidden, Predictions.Apart(responses), objective.Rule.Candidates, Apply);
        return (Machine.PeakBytes - before) / 1e6;
    }
}
