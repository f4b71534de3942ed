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

    /// <summary>The report's statistics and examples are those of the first temperature.</summary>
    private readonly double _temperature = settings.Temperatures[0];

    /// <summary>
    /// The examples are the first sample of a few evenly spaced problems. They are chosen by position and not by
    /// outcome, so every model shows the same problems and no example is cherry-picked.
    /// </summary>
    private readonly Prompted[] _examples =
    [
        .. Enumerable.Range(0, Tracer.Examples).Select(i => prompts[(long)i * prompts.Length / Tracer.Examples]),
    ];

    private readonly Dictionary<(string Benchmark, string Id), (Prompted Prompt, Episode Episode)> _drawn = [];

    public SampleCollector[] Lead(EvaluationFolder folder, Action<long, long>? progress, CancellationToken cancel)
    {
        SharedSampling sampling = Sampling();
        using var journal = new CandidateJournal(folder.Root, _temperature, example => Array.FindIndex(
            _examples, each => (each.Problem.Benchmark, each.Problem.Id) == (example.Benchmark, example.Id)));
        return folder.Complete(
            _problems,
            (collector, save) => sampling.Collect(collector, each => journal.Add(each, Example(each), save), cancel),
            progress);
    }

    public void Follow(CancellationToken cancel)
    {
        SharedSampling sampling = Sampling();
        foreach (SampleCollector collector in SampleCollector.For(_problems, settings))
        {
            sampling.Collect(collector, _ => { }, cancel);
        }
    }

    private SharedSampling Sampling()
    {
        var responder = LocalResponder.For(policy, prompts, settings, settings.Rollout.Distinct);

        // Distinct tries are no fair sample of what the model writes.
        responder.Observe = settings.Rollout.Distinct ? null : Observe;
        return new SharedSampling(ranks, _problems, responder, verifier)
        {
            Examples = [.. _examples.Select(prompt => prompt.Problem)],
        };
    }

    private void Observe(Prompted prompt, int index, double temperature, Episode episode)
    {
        if (index == 0 && temperature == _temperature && _examples.Contains(prompt))
        {
            _drawn[(prompt.Problem.Benchmark, prompt.Problem.Id)] = (prompt, episode);
        }
    }

    private TracedResponse? Example(SampleRecord sample)
    {
        if (sample.Index > 0 || !_drawn.Remove((sample.Benchmark, sample.Id), out var drawn))
        {
            return null;
        }

        Episode episode = drawn.Episode with { Text = sample.Response, Verdict = new(sample.Correct, sample.Reason) };
        return Tracer.Example(policy, drawn.Prompt, episode, _temperature);
    }
}
