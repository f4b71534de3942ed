using System.Diagnostics;
using Casp.Distributed;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Serving;

namespace Casp.Training;

/// <summary>All groups that a step sampled, those that it learns from, and where in the data it began.</summary>
internal sealed record Samples(GroupBatch All, GroupBatch Kept, long Start);

/// <summary>Takes a step's problems from the data, and has the ranks sample and verify their groups.</summary>
internal sealed class BatchSampler(GroupSampler sampler, Settings settings, Ranks ranks)
{
    private readonly RolloutSettings _rollout = settings.Rollout;

    /// <summary>Whether the server is already drawing the next step's responses.</summary>
    private bool _isAhead;

    /// <summary>What the group sampler draws on, if that is a server.</summary>
    public ServerGenerator? Server { get; init; }

    public Samples SampleAndVerify(
        DataOrder order, Func<Outcome, bool> teaches, StepRecord record, CancellationToken cancel)
    {
        if (Server is null)
        {
            return Rounds(order, teaches, record, cancel);
        }

        Server.Version = record.Step - 1;
        record["publish_seconds"] = _isAhead ? 0 : Server.Publish(cancel);
        record["weights_lag"] = Server.Version - Server.Published;
        Samples samples = Rounds(order, teaches, record, cancel);
        _isAhead = settings.Server.Overlap && !SampleBudget.IsSpent(settings, record.Step, order.Position);
        if (_isAhead)
        {
            BeginNext(Server, order, record, cancel);
        }

        record["server_kl"] = ranks.Gather(Server.Kl).Max();
        return samples;
    }

    /// <summary>The server draws the next step during this one's update, with the weights from before it.</summary>
    private void BeginNext(ServerGenerator server, DataOrder order, StepRecord record, CancellationToken cancel)
    {
        Taken[] own = ranks.Own(order.Peek(_rollout.Prompts));
        SampleRequest[] requests = sampler.Requests(own, _rollout.Samples, Seeds(record.Step + 1));
        if (server.Published != server.Version)
        {
            record.Add("publish_seconds", server.Publish(cancel));
            ranks.Together(() => Array.ForEach([.. requests.Take(1)], r => server.Probe(r.Prompt, cancel)), cancel);
        }

        server.Begin(requests);
    }

    private Func<long, int, ulong> Seeds(int step) =>
        (at, member) => RandomStream.Seed("train", settings.Seed, step, at, member);

    /// <summary>With dynamic sampling, it draws until enough groups teach something or the rounds run out.</summary>
    private Samples Rounds(DataOrder order, Func<Outcome, bool> teaches, StepRecord record, CancellationToken cancel)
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
        Group[] Sample(Taken[] own) => sampler.Sample(own, _rollout.Samples, Seeds(record.Step), point, cancel);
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

        (double Seconds, int Preemptions, long Computed)[] costs = ranks.Gather(sampler.Cost);
        if (costs.Any(cost => cost.Preemptions > 0))
        {
            record.Add("preemptions", costs.Sum(cost => cost.Preemptions));
        }

        record.Add("sample_computed_tokens", costs.Sum(cost => cost.Computed));
        double sampling = costs.Max(cost => cost.Seconds);
        record.Add("sample_seconds", sampling);
        record.Add("verify_seconds", Math.Max(0, Stopwatch.GetElapsedTime(start).TotalSeconds - sampling));
        return batch;
    }
}
