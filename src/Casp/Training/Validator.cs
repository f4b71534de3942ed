using System.Diagnostics;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>Measures pass@1 and pass@n on held-out problems during training, with the same seeds each time.</summary>
internal sealed class Validator(Policy policy, Prompted[] prompts, IVerifier verifier, Settings settings)
{
    private readonly ValidationSettings _validation = settings.Validation;

    public void Run(StepRecord record, string prefix, CancellationToken cancel)
    {
        long start = Stopwatch.GetTimestamp();
        RolloutSettings rollout = settings.Rollout with { TopP = _validation.TopP ?? settings.Rollout.TopP };
        var collector = new SampleCollector(
            [.. prompts.Select(prompt => prompt.Problem)],
            _validation.Samples,
            _validation.Temperature ?? rollout.Temperature);
        collector.Collect(new LocalResponder(policy, prompts, rollout, settings.Seed), verifier, _ => { }, cancel);
        foreach (int k in (int[])[1, _validation.Samples])
        {
            record[$"{prefix}_pass_at_{k}"] = collector.Results
                .GroupBy(pair => pair.Benchmark, pair => PassAtK.Estimate(pair.Result.Samples, pair.Result.Correct, k))
                .Average(benchmark => benchmark.Average());
        }

        record[prefix + "_seconds"] = Stopwatch.GetElapsedTime(start).TotalSeconds;
    }
}
