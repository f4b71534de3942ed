using System.Diagnostics;
using Casp.Distributed;
using Casp.Evaluation;
using Casp.Objectives.BuiltIn;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>Samples and verifies a group of responses for each of the next problems, shared among ranks.</summary>
internal sealed class GroupSampler(
    Policy policy, Prompted[] prompts, IVerifier verifier, Settings settings, Ranks ranks)
{
    private readonly Sampler _sampler = new(policy, settings.Rollout)
    {
        Candidates = Math.Max(CandidateStatistics.Ranks, settings.Of<CaspSettings>().TopN),
        GroupSize = settings.Rollout.Samples,
        Distinct = settings.Rollout.Distinct,
        Int8 = policy.Model.Engine.UsesInt8(settings.Rollout.Quantization, "rollout.quantization"),
    };

    /// <summary>Called as each response ends, while the others are still being sampled.</summary>
    public Action? OnResponse { get; set; }

    /// <summary>Adds the time that sampling took, and the time that was then spent waiting for verdicts.</summary>
    public Group[] Next(DataOrder order, StepRecord record, CancellationToken cancel)
    {
        long start = Stopwatch.GetTimestamp();
        var point = new TrainingPoint(record.Step - 1, settings.Steps, (double)order.Position / prompts.Length);
        (int Index, long Position)[] taken = order.Take(settings.Rollout.Prompts);
        (Group[] Groups, double Seconds) own = ([], 0);
        int before = _sampler.Preemptions;
        ranks.Together(
            () => own = Sample(
                [.. taken.Where((_, place) => ranks.Owns(place))],
                settings.Rollout.Samples,
                (position, member) => RandomStream.Seed("train", settings.Seed, record.Step, position, member),
                point,
                cancel),
            cancel);

        Outcome[][] outcomes = ranks.Gather<Outcome[]>(
            [.. own.Groups.Select(group => new Outcome([.. group.Verdicts.Select(WithoutTexts)], group.Weights))]);
        double sampling = ranks.Gather(own.Seconds).Max();
        if (ranks.Gather(_sampler.Preemptions - before).Sum() is > 0 and int preempted)
        {
            record["preemptions"] = (record["preemptions"] ?? 0) + preempted;
        }

        double waiting = Math.Max(0, Stopwatch.GetElapsedTime(start).TotalSeconds - sampling);
        record["sample_seconds"] = (record["sample_seconds"] ?? 0) + sampling;
        record["verify_seconds"] = (record["verify_seconds"] ?? 0) + waiting;
        Group Foreign(int index, Outcome outcome) =>
            new(index, prompts[index], [], outcome.Verdicts) { Weights = outcome.Weights };

        return
        [
            .. taken.Select((next, place) => ranks.Owns(place)
                ? own.Groups[place / ranks.Count]
                : Foreign(next.Index, outcomes[place % ranks.Count][place / ranks.Count])),
        ];
    }

    /// <summary>
    /// Makes groups on this rank alone, and says how long the sampling took. <paramref name="seed"/> names a response's
    /// random stream by the problem's position and the response's number.
    /// </summary>
    public (Group[] Groups, double Seconds) Sample(
        (int Index, long Position)[] taken,
        int size,
        Func<long, int, ulong> seed,
        TrainingPoint point,
        CancellationToken cancel)
    {
        if (taken.Length == 0)
        {
            return ([], 0);
        }

        long start = Stopwatch.GetTimestamp();
        SampleRequest[] requests =
        [
            .. taken.Select(next => new SampleRequest(
                prompts[next.Index].Ids,
                [
                    .. Enumerable.Range(0, size).Select(member => new Draw(
                        seed(next.Position, member), policy.Room(prompts[next.Index], settings.Rollout.MaxTokens))),
                ])),
        ];

        // As in TRL, a reward function gets all the responses in one call.
        using var queue = new VerificationQueue(verifier, cancel) { BatchSize = int.MaxValue, RunsQuickOnesInline = true };
        Member?[][] members = [.. taken.Select(_ => new Member?[size])];
        _sampler.Sample(requests, (index, member, rollout) =>
        {
            Prompted prompt = prompts[taken[index].Index];
            RewardRequest request = policy.Read(prompt, rollout, settings.Reward).ToRequest(prompt.Problem, point);
            members[index][member] =
                new Member(rollout, request.Text, queue.Submit(request, ((long)index * size) + member));
            OnResponse?.Invoke();
        }, cancel);
        queue.Flush();
        double sampling = Stopwatch.GetElapsedTime(start).TotalSeconds;
        return ([.. taken.Zip(members, (next, own) => Await(next.Index, own, cancel))], sampling);
    }

    private static Verdict WithoutTexts(Verdict verdict) => verdict with { Reason = "", Extracted = null };

    /// <summary>A distinct group leaves its last places empty if no more responses exist.</summary>
    private Group Await(int index, Member?[] places, CancellationToken cancel)
    {
        Member[] members = [.. places.OfType<Member>()];
        Verdict[] verdicts = [.. members.Select(member => member.Verdict.WaitAsync(cancel).GetAwaiter().GetResult())];
        double total = members.Sum(member => member.Rollout.Weight ?? 1);
        return new Group(index, prompts[index], [.. members.Select(member => member.Rollout)], verdicts)
        {
            Texts = [.. members.Select(member => member.Text)],
            Weights = [.. members.Select(member => places.Length * (member.Rollout.Weight ?? 1) / total)],
        };
    }

    private sealed record Member(Rollout Rollout, string Text, Task<Verdict> Verdict);

    /// <summary>What the other ranks learn of a group.</summary>
    private sealed record Outcome(Verdict[] Verdicts, double[] Weights);
}
