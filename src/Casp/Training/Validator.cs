using System.Diagnostics;
using Casp.Distributed;
using Casp.Evaluation;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>Measures pass@K and the mean reward on held-out problems, with the same seeds each time.</summary>
internal sealed class Validator(Policy policy, Prompted[] prompts, IVerifier verifier, Settings settings, Ranks ranks)
{
    private readonly ValidationSettings _validation = settings.Validation;

    public static bool HasScored(StepRecord record) => record.ValidationPassAt(1) is not null;

    public void Run(StepRecord record, string prefix, TrainingPoint point, CancellationToken cancel)
    {
        long start = Stopwatch.GetTimestamp();
        RolloutSettings rollout = settings.Rollout with { TopP = _validation.TopP ?? settings.Rollout.TopP };
        Problem[] problems = [.. prompts.Select(prompt => prompt.Problem)];
        double temperature = _validation.Temperature ?? rollout.Temperature;
        var collector = new SampleCollector(problems, _validation.Samples, temperature) { Point = point };
        var responder = new LocalResponder(policy, prompts, rollout, settings.Seed) { Reward = settings.Reward };
        new SharedSampling(ranks, problems, responder, verifier).Collect(collector, _ => { }, cancel);
        (string Benchmark, ProblemResult Result)[] results = [.. collector.Results];
        Record(record, name => $"{prefix}_{name}", results);
        foreach (var own in problems.Zip(results).GroupBy(pair => pair.First.Source?.Name, pair => pair.Second))
        {
            if (own.Key is string source)
            {
                Record(record, name => $"{prefix}_{SourceMetrics.Name(source, name)}", own);
            }
        }

        record[prefix + "_seconds"] = Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    private void Record(
        StepRecord record, Func<string, string> name, IEnumerable<(string Benchmark, ProblemResult Result)> scored)
    {
        var results = scored.ToLookup(pair => pair.Benchmark, pair => pair.Result);
        foreach (int k in (int[])[1, _validation.BestK ?? 1, _validation.Samples])
        {
            record[name($"pass_at_{k}")] = ProblemResult.Mean(results, k);
        }

        foreach ((string metric, double? value) in ProblemResult.Rewards(results).Metrics())
        {
            record[name(metric)] = value;
        }
    }
}
