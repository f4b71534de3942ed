using Casp.Distributed;
using Casp.Evaluation;
using Casp.Objectives;
using Casp.Objectives.BuiltIn;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Statistics;
using Casp.Verifiers;
using Casp.Verifiers.Deciding;

namespace Casp.Training;

/// <summary>One step of RL with verifiable rewards: sample, verify, estimate advantages, update, record.</summary>
internal sealed class ReinforcementStep(
    Policy policy, Prompted[] prompts, IVerifier verifier, Settings settings, Func<int, Objective> objectiveAt,
    Ranks ranks) : ITrainingStep
{
    private readonly GroupSampler _sampler = new(policy, prompts, verifier, settings, ranks);
    private readonly RuleCheck? _ruleCheck = RuleCheck.Of(verifier);
    private Group[] _latest = [];

    /// <summary>Null if <c>rehearsal.weight</c> is 0.</summary>
    public Rehearsal? Rehearsal { get; init; }

    public Action? OnResponse { get => _sampler.OnResponse; init => _sampler.OnResponse = value; }

    public int Problems => prompts.Length;

    public void Run(DataOrder order, Learner learner, StepRecord record, CancellationToken cancel)
    {
        // Under a budget, the schedule follows what has been spent.
        int age = settings.Rollout.Budget is null ? record.Step : (int)(order.Position / settings.Rollout.Prompts) + 1;
        Objective objective = objectiveAt(record.Step);
        (Group[] sampled, Group[] kept) = Sample(order, objective, record, cancel);
        _latest = [.. sampled.Where(group => group.IsOwn)];

        Experience[][] groups = [];
        ranks.Together(
            () => groups = [.. kept.Select((group, place) => group.IsOwn ? Estimate(group, place, objective) : [])],
            cancel);
        int size = settings.Update.Prompts ?? settings.Rollout.Prompts;

        // The first update scores its own mini-batch with the sampler's weights.
        bool MayTeach(Experience each) => objective.Selection is not null || objective.Teaches(each.Advantage, null);
        Tally? rescored = objective.RescoresOldPolicy && groups.Length > size
            ? Rescore([.. groups.Skip(size).SelectMany(group => group).Where(MayTeach)])
            : null;
        if (Rehearsal is not null)
        {
            groups = [.. groups.Zip(Rehearsal.Draw(kept, record.Step), Experience[] (own, old) => [.. own, .. old])];
        }

        IEnumerable<Experience[]> miniBatches = Enumerable
            .Repeat(groups.Chunk(size), settings.Update.Epochs)
            .SelectMany(epoch => epoch)
            .Select(chunk => chunk.SelectMany(group => group).ToArray());
        double rate = settings.Optimizer.RateAt(age, settings.Steps);
        Tally[] tallies = learner.Learn(miniBatches, objective, rate, record, cancel);

        ResponseMetrics.Record(record, sampled, objective, settings.Of<CaspSettings>(), ranks);
        record.Responses = ResponseMetrics.First(settings.Log.Responses, _latest, record.Step);
        _ruleCheck?.Observe(sampled.Select(group => (group.Prompt.Problem.Label, group.Verdicts)), record.Note);
        RecordUpdates(record, tallies, objective);
        record["sampled_responses"] = (order.Position * settings.Rollout.Samples) + (Rehearsal?.Sampled ?? 0);

        // The first pass through the model was made with the sampler's weights. If there was none, one is made now.
        Tally first = tallies.Prepend(rescored).FirstOrDefault(tally => tally?.Tokens + tally?.Rehearsed > 0)
            ?? Rescore(ranks.IsFirst ? [Experience.Of(sampled[0].Prompt.Ids, sampled[0].Rollouts[0], 0)] : []);
        record["logprob_gap"] = first.Tokens > 0 ? first.LargestGap : null;
        record["logprob_gap_mean"] = first.Gap / first.Tokens;
        Rehearsal?.EndStep(sampled, tallies, record);
    }

    public void Finish(RunFolder? run, Action<Notice> log)
    {
        var statistics = new CandidateStatistics { Temperature = settings.Rollout.Temperature };
        statistics.Add(_latest.SelectMany(group => group.PlainSamples).SelectMany(rollout => rollout.Tokens));
        Array.ForEach(ranks.Gather(statistics.Bins())[1..], statistics.AddBins);
        if (run is null)
        {
            return;
        }

        if (run.Metrics.History.All(record => record["useful_groups"] == 0))
        {
            string outcome = run.Metrics.History.Any(record => record["updates"] > 0)
                ? "no response was ever better than another"
                : "the model learned nothing";
            log(Notice.Warning($"no group in the whole run had a mixed reward, so {outcome}. "
                + Diagnostics.Advice(run.Metrics.History, run.Metrics.History[^1])));
        }

        statistics.Examples.AddRange(_latest.Take(Tracer.Examples).Select(group =>
            Tracer.Example(policy, group.Prompt, group.Rollouts[0], group.Verdicts[0], statistics.Temperature)));
        statistics.Write(run.Files.Root);
    }

    /// <summary>With dynamic sampling, draws until enough groups teach something or the rounds run out.</summary>
    private (Group[] Sampled, Group[] Kept) Sample(
        DataOrder order, Objective objective, StepRecord record, CancellationToken cancel)
    {
        RolloutSettings rollout = settings.Rollout;
        Group[] sampled = _sampler.Next(order, record, cancel);
        if (!rollout.DynamicSampling)
        {
            return (sampled, sampled);
        }

        bool Teaches(Group group) => group.IsMixed(objective) || Rehearsal?.StandsIn(group) == true;
        bool Affordable() => order.Position < SampleBudget.Draws(settings);
        int rounds = 1;
        for (; rounds < rollout.MaxRounds && sampled.Count(Teaches) < rollout.Prompts && Affordable(); rounds++)
        {
            sampled = [.. sampled, .. _sampler.Next(order, record, cancel)];
        }

        Group[] kept = [.. sampled.Where(Teaches).Take(rollout.Prompts)];
        record["sampling_rounds"] = rounds;
        if (kept.Length < rollout.Prompts && rounds == rollout.MaxRounds)
        {
            record.Note($"Only {kept.Length} of the {rollout.Prompts} groups wanted had a mixed reward after "
                + $"{rounds} rounds (rollout.max_rounds).");
        }

        return (sampled, kept);
    }

    private Experience[] Estimate(Group group, int place, Objective objective)
    {
        var whole = new ResponseGroup(group.Prompt.Problem, group.Rollouts.Select((rollout, i) =>
            new SampledResponse(rollout.Tokens, group.Verdicts[i])
            {
                Text = group.Texts[i],
                Finished = rollout.Finished,
                Weight = group.Weights[i],
                Reward = objective.RewardOf(group.Verdicts[i]) - settings.Rollout.PenaltyFor(rollout.Ids.Length),
            }));
        IReadOnlyList<double> advantages = objective.Estimate(whole);
        return
        [
            .. group.Rollouts.Index()
                .Where(each => !group.Verdicts[each.Index].Unscored)
                .Where(each => each.Item.Finished || !settings.Update.MaskTruncated)
                .Select(each =>
                    Experience.Of(group.Prompt.Ids, each.Item, advantages[each.Index], place, (whole, each.Index))),
        ];
    }

    private static void RecordUpdates(StepRecord record, Tally[] tallies, Objective objective)
    {
        double tokens = Math.Max(1, tallies.Sum(tally => tally.Tokens));
        record["clip_share"] = tallies.Sum(tally => tally.Clipped) / tokens;
        record["kl"] = objective.Kl is null ? null : tallies.Sum(tally => tally.Kl) / tokens;
        if (objective.ImportanceCap is not null && tallies.Any(tally => tally.Tokens > 0))
        {
            record["importance_weight"] = tallies.Sum(tally => tally.Importance) / tokens;
            record["importance_capped"] = tallies.Sum(tally => tally.Capped) / tokens;
        }
    }

    /// <summary>
    /// Replaces the sampler's log-probabilities by the trainer's, and returns the gap over all ranks.
    /// </summary>
    private Tally Rescore(Experience[] experiences)
    {
        var scorer = new Scorer(policy.Model, settings.Rollout.Temperature, settings.Update.MicroBatchTokens);
        var tally = new Tally();
        foreach ((Experience experience, TokenScore[] tokens) in experiences.Zip(scorer.Score(experiences)))
        {
            tally.AddGap(experience, tokens);
            experience.TakeAsOld(tokens);
        }

        return Tally.Sum(ranks.Gather(tally));
    }
}
