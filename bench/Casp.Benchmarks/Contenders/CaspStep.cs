using Casp.Benchmarks.Steps;
using Casp.Evaluation;
using Casp.Models;
using Casp.Objectives;
using Casp.Objectives.BuiltIn;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Training;

namespace Casp.Benchmarks.Contenders;

/// <summary>Our own step: the trainer's sampler and learner, set up as a training run sets them up.</summary>
internal sealed class CaspStep : IDisposable
{
    private readonly Settings _settings;
    private readonly Sampler _sampler;
    private readonly Backpropagation _backpropagation;
    private readonly Lazy<AdamW> _optimizer;

    public CaspStep(Decoder model, Settings settings)
    {
        _settings = settings;
        _sampler = new Sampler(model, [], settings.Rollout)
        {
            Candidates = Math.Max(CandidateStatistics.Ranks, settings.Of<CaspSettings>().TopN),
            GroupSize = settings.Rollout.Samples,
            Int8 = model.Engine.UsesInt8(settings.Rollout.Quantization, "rollout.quantization"),
        };
        _backpropagation = new Backpropagation(model, settings.Update, settings.Rollout.Temperature);
        _optimizer = new(() => new AdamW(model, settings.Optimizer));
        Objective = Methods.Create(settings);
    }

    public Objective Objective { get; }

    /// <summary>
    /// Compiles the code and touches one micro-batch's buffers, as every step but a run's first finds them.
    /// </summary>
    public void WarmUp(int vocabulary, bool updates = true)
    {
        Sample(Workload.WarmUp(vocabulary));
        if (!updates)
        {
            return;
        }

        int length = Math.Max(1, (_settings.Update.MicroBatchTokens / 8) - 12);
        var full = Workload.Create(vocabulary, 1, promptTokens: 80, shortest: length, longest: length);
        Update(Workload.Reward(full.InventResponses(), mixed: true));
    }

    public Episode[][] Sample(Workload workload)
    {
        Episode[][] groups = [.. workload.Requests.Select(request => new Episode[request.Draws.Count])];
        _sampler.Sample(workload.Requests, (group, member, rollout) => groups[group][member] = rollout);
        return groups;
    }

    public void Update(Experience[][] groups)
    {
        var record = new StepRecord(1);
        Experience[] batch = [.. groups.SelectMany(group => group)];
        new Learner(_backpropagation, _optimizer.Value)
            .Learn([batch], Objective, _settings.Optimizer.RateAt(1, 1), record, default);
        if (record["updates"] != 1)
        {
            throw new InvalidOperationException($"The step made no update. {string.Join(' ', record.Notes)}");
        }
    }

    /// <summary>The seconds of an update by each method. They alternate by group, so that drift cancels.</summary>
    public (double Casp, double Grpo) CompareMethods(Experience[][] groups, int repeats)
    {
        Objective Method(string name) => Methods.Create(_settings with { Method = name });
        Objective[] methods = [Method("casp"), Method("grpo")];
        Experience[][] useful = [.. groups.Where(group => group.Any(experience => experience.Advantage != 0))];

        // Whichever ran first would otherwise pay for touching the buffers.
        _backpropagation.Run(useful.MaxBy(group => group.Sum(each => each.Episode.Length))!, methods[0]);
        double[] seconds = [0, 0];
        for (int turn = 0; turn < repeats * useful.Length; turn++)
        {
            Experience[] group = useful[turn % useful.Length];
            foreach (int method in (int[])[turn % 2, 1 - (turn % 2)])
            {
                seconds[method] += Clock.Time(() => _backpropagation.Run(group, methods[method]));
            }
        }

        double optimizer = Clock.Time(() => _optimizer.Value.Step(_settings.Optimizer.RateAt(1, 1)));
        return ((seconds[0] / repeats) + optimizer, (seconds[1] / repeats) + optimizer);
    }

    public void Dispose()
    {
        if (_optimizer.IsValueCreated)
        {
            _optimizer.Value.Dispose();
        }
    }
}
