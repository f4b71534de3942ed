using Casp.Distributed;
using Casp.Problems;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Evaluation;

/// <summary>
/// Samples an evaluation with a local model: the first rank leads and keeps the folder, any others follow.
/// </summary>
internal sealed class SharedEvaluation(
    Ranks ranks, Policy policy, Prompted[] prompts, IVerifier verifier, Settings settings)
{
    private readonly Problem[] _problems = [.. prompts.Select(prompt => prompt.Problem)];
    private readonly CandidateStatistics _followed = new() { Temperature = settings.Temperatures[0] };
    private CandidateStatistics[] _followers = [];

    public TemperatureResult[] Lead(EvaluationFolder folder, Action<long, long>? progress, CancellationToken cancel)
    {
        var candidates = new CandidateRecorder(policy, folder.Root, _followed.Temperature, prompts);
        SharedSampling sampling = Sampling(candidates.Add);
        try
        {
            return folder.Complete(
                _problems,
                (collector, save) => sampling.Collect(collector, save, cancel),
                (sample, done, all) =>
                {
                    candidates.Add(sample);
                    progress?.Invoke(done, all);
                });
        }
        finally
        {
            candidates.Save();
            if (_followers.Length > 0 && CandidateStatistics.Read(folder.Root) is CandidateStatistics total)
            {
                total.AddBins(_followers);
                total.Write(folder.Root);
            }
        }
    }

    public void Follow(CancellationToken cancel)
    {
        SharedSampling sampling = Sampling((_, _, temperature, rollout) =>
            _followed.Add(temperature == _followed.Temperature ? rollout.Tokens : []));
        foreach (double temperature in settings.Temperatures)
        {
            sampling.Collect(new SampleCollector(_problems, settings.Eval.Samples, temperature), _ => { }, cancel);
        }
    }

    private SharedSampling Sampling(Action<Prompted, int, double, Rollout> observe) => new(
        ranks,
        _problems,
        new LocalResponder(policy, prompts, settings.Rollout, settings.Seed)
        {
            Observe = observe,
            Reward = settings.Reward,
            Int8 = settings.Eval.Quantization == Quantization.Int8,
        },
        verifier)
    {
        Examples =
        [
            .. Enumerable.Range(0, Tracer.Examples).Select(i => _problems[(long)i * prompts.Length / Tracer.Examples]),
        ],
        AfterRound = () => _followers = ranks.Gather(_followed)[1..],
    };
}
