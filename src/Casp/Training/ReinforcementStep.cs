using Casp.Distributed;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Training;

/// <summary>One step of RL with verifiable rewards: sample, verify, estimate advantages, update, record.</summary>
internal sealed class ReinforcementStep(
    BatchSampler sampler,
    OwnObjective method,
    IReplay? replay,
    PolicyMovement movement,
    StepMetrics metrics,
    Settings settings) : ITrainingStep
{
    public void Run(DataOrder order, Learner learner, StepRecord record, CancellationToken cancel)
    {
        Decoder model = learner.Backpropagation.Model;
        int kept = MemoryEstimate.KeptTokens(model, settings);
        model.Activations = kept > 0 ? new ActivationCache(model.Engine, kept) : null;
        try
        {
            Step(order, learner, record, cancel);
            record["reused_tokens"] = model.Activations?.Reused;
        }
        finally
        {
            model.Activations = null;
        }
    }

    public void Measure(StepRecord record) => movement.Measure(record);

    public void Finish(RunStore store, Action<Notice> log) => metrics.Finish(store, log);

    private void Step(DataOrder order, Learner learner, StepRecord record, CancellationToken cancel)
    {
        Objective objective = method.At(settings, record.Step);
        Samples samples = sampler.SampleAndVerify(order, outcome => Teaches(outcome, objective), record, cancel);
        Experience[] experiences = Estimate(samples.Kept, objective, cancel);
        if (record.Step == 1)
        {
            movement.KeepStart(samples.All);
        }

        Tally tally = Update(learner, samples, experiences, objective, record, cancel);
        Record(samples, objective, tally, record);
    }

    private bool Teaches(Outcome outcome, Objective objective) =>
        outcome.IsMixed(objective) || replay?.StandsIn(outcome) == true;

    private Experience[] Estimate(GroupBatch groups, Objective objective, CancellationToken cancel) =>
    [
        .. groups.FromOwn((group, place) => Estimate(group, place, objective), cancel),
        .. replay is null ? [] : groups.FromOwn((group, place) => replay.Draw(group, place, objective), cancel),
    ];

    private IEnumerable<Experience> Estimate(Group group, int place, Objective objective)
    {
        var whole = new ResponseGroup(group.Prompt.Problem, group.Episodes.Select((episode, i) =>
            new SampledResponse(episode.Tokens, episode.Verdict)
            {
                Text = episode.Text,
                Finished = episode.Finished,
                Weight = group.Outcome.Weights[i],
                Reward = objective.RewardOf(episode.Verdict) - settings.Rollout.PenaltyFor(episode.Ids.Length),
            }));
        IReadOnlyList<double> advantages = objective.Estimate(whole);
        foreach ((int i, Episode episode) in group.Episodes.Index())
        {
            if (!episode.Verdict.Unscored && (episode.Finished || !settings.Update.MaskTruncated))
            {
                yield return new Experience(episode, advantages[i]) { Place = place, Origin = (whole, i) };
            }
        }
    }

    /// <summary>Makes one update of each <c>update.prompts</c> groups, in each of <c>update.epochs</c>.</summary>
    private Tally Update(
        Learner learner,
        Samples samples,
        Experience[] experiences,
        Objective objective,
        StepRecord record,
        CancellationToken cancel)
    {
        // The first update scores its own mini-batch with the sampler's weights, so only the later ones need this.
        int size = settings.Update.Prompts ?? settings.Rollout.Prompts;
        Tally rescored = learner.Backpropagation.Rescore(experiences, each =>
            objective.RescoresOldPolicy && each.Place >= size && each.Auxiliary is null
            && (objective.Selection is not null || objective.Teaches(each.Advantage, null)));

        Tally OneEpisode() => learner.Backpropagation.Rescore(
            samples.All.FromOwn<Experience>((group, place) => [new(group.Episodes[0]) { Place = place }], default),
            each => each.Place == 0);

        // A pass that reuses the sampler's activations could not show a gap between the two.
        if (rescored.AllTokens == 0 && learner.Backpropagation.Model.Activations is not null)
        {
            rescored = OneEpisode();
        }

        ILookup<int, Experience> byUpdate = experiences.ToLookup(each => each.Place / size);
        int updates = (samples.Kept.Places.Count + size - 1) / size;
        Experience[][] epoch = [.. Enumerable.Range(0, updates).Select(update => byUpdate[update].ToArray())];
        Tally[] tallies = learner.Learn(
            Enumerable.Repeat(epoch, settings.Update.Epochs).SelectMany(miniBatches => miniBatches),
            objective,
            movement.Rate(record.Step, samples.Start),
            record,
            cancel);
        movement.Learned(epoch.SelectMany(miniBatch => miniBatch));

        // The first pass through the model was made with the sampler's weights. If there was none, one is made now.
        Tally first = tallies.Prepend(rescored).FirstOrDefault(tally => tally.AllTokens > 0) ?? OneEpisode();
        record["logprob_gap"] = first.Tokens > 0 ? first.LargestGap : null;
        record["logprob_gap_mean"] = first.Gap / first.Tokens;
        return tallies.Aggregate(new Tally(), (sum, next) => sum + next);
    }

    private void Record(Samples samples, Objective objective, Tally tally, StepRecord record)
    {
        metrics.Record(record, samples, objective, tally);
        replay?.EndStep(samples.All, tally, record);
    }
}
