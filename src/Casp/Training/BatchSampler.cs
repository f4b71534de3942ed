using System.Diagnostics;
using Casp.Distributed;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Training;

/// <summary>All groups that a step sampled, those that it learns from, and where in the data it began.</summary>
internal sealed record Samples(GroupBatch All, GroupBatch Kept, long Start);

/// <summary>Takes a step's problems from the data, and has the ranks sample and verify their groups.</summary>
internal sealed class BatchSampler(GroupSampler sampler, Settings settings, Ranks ranks)
{
    private readonly RolloutSettings _rollout = settings.Rollout;

    /// <summary>With dynamic sampling, it draws until enough groups teach something or the rounds run out.</summary>
    public Samples SampleAndVerify(
        DataOrder order, Func<Outcome, bool> teaches, StepRecord record, CancellationToken cancel)
    {
        long start = order.Position;
        GroupBatch sampled = Round(order, record, cancel);
        if (!_rollout.DynamicSampling)
        {
            return new Samples(sampled, sampled, start);
        }

        int rounds = 1;
        while (rounds < _rollout.MaxRounds && sampled.Outcomes.Count(teaches) < _rollout.Prompts
            && order.Position < SampleBudget.Draws(settings))
        {
            sampled = sampled.Plus(Round(order, record, cancel));
            rounds++;
        }

        GroupBatch kept = sampled.First(_rollout.Prompts, teaches);
        record["sampling_rounds"] = rounds;
        if (kept.Places.Count < _rollout.Prompts && rounds == _rollout.MaxRounds)
        {
            record.Note($"Only {kept.Places.Count} of the {_rollout.Prompts} groups wanted had a mixed reward after "
                + $"{rounds} rounds (rollout.max_rounds).");
        }

        return new Samples(sampled, kept, start);
    }

    private GroupBatch Round(DataOrder order, StepRecord record, CancellationToken cancel)
    {
        long start = Stopwatch.GetTimestamp();
        var point = new TrainingPoint(record.Step - 1, settings.Steps, (double)order.Position / order.Count);
        ulong Seed(long at, int member) => RandomStream.Seed("train", settings.Seed, record.Step, at, member);
        Group[] Sample(Taken[] own) => sampler.Sample(own, _rollout.Samples, Seed, point, cancel);
        long? skipped = order.Skipped;
        var batch = GroupBatch.Of(ranks, order.Take(_rollout.Prompts), Sample, cancel);
        foreach (Outcome outcome in batch.Outcomes)
        {
            order.Observe(outcome.Problem, outcome.Verdicts.All(verdict => verdict.Correct));
        }

        if (order.Skipped - skipped is long passedOver)
        {
            record.Add("skipped_problems", passedOver);
        }

        (double Seconds, int Preemptions)[] costs = ranks.Gather(sampler.Cost);
        if (costs.Any(cost => cost.Preemptions > 0))
        {
            record.Add("preemptions", costs.Sum(cost => cost.Preemptions));
        }

        double sampling = costs.Max(cost => cost.Seconds);
        record.Add("sample_seconds", sampling);
        record.Add("verify_seconds", Math.Max(0, Stopwatch.GetElapsedTime(start).TotalSeconds - sampling));
        return batch;
    }
}
