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

        Verdict[][][] verdicts = ranks.Gather<Verdict[][]>(
            [.. own.Groups.Select(group => Array.ConvertAll(group.Verdicts, WithoutTexts))]);
        double sampling = ranks.Gather(own.Seconds).Max();
        if (ranks.Gather(_sampler.Preemptions - before).Sum() is > 0 and int preempted)
        {
            record["preemptions"] = (record["preemptions"] ?? 0) + preempted;
        }

        double waiting = Math.Max(0, Stopwatch.GetElapsedTime(start).TotalSeconds - sampling);
        record["sample_seconds"] = (record["sample_seconds"] ?? 0) + sampling;
        record["verify_seconds"] = (record["verify_seconds"] ?? 0) + waiting;
        return
        [
            .. taken.Select((next, place) => ranks.Owns(place) ? own.Groups[place / ranks.Count] : new Group(
                next.Index, prompts[next.Index], [], verdicts[place % ranks.Count][place / ranks.Count])),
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
        Group[] groups =
            [.. taken.Select(next => new Group(next.Index, prompts[next.Index], new Rollout[size], new Verdict[size]))];
        SampleRequest[] requests =
        [
            .. taken.Zip(groups, (next, group) => new SampleRequest(
                group.Prompt.Ids,
                [
                    .. Enumerable.Range(0, size).Select(member => new Draw(
                        seed(next.Position, member), policy.Room(group.Prompt, settings.Rollout.MaxTokens))),
                ])),
        ];

        // As in TRL, a reward function gets all the responses in one call.
        var queue = new VerificationQueue(verifier) { BatchSize = int.MaxValue };
        List<(Group Group, int Member, Task<Verdict> Verdict)> pending = [];
        try
        {
            _sampler.Sample(requests, (index, member, rollout) =>
            {
                Group group = groups[index];
                group.Rollouts[member] = rollout;
                RewardRequest request =
                    policy.Read(group.Prompt, rollout, settings.Reward).ToRequest(group.Prompt.Problem, point);
                group.Texts[member] = request.Text;
                pending.Add((group, member, queue.Submit(request, ((long)index * size) + member)));
                OnResponse?.Invoke();
            }, cancel);
            queue.Flush();
            double sampling = Stopwatch.GetElapsedTime(start).TotalSeconds;
            foreach ((Group group, int member, Task<Verdict> verdict) in pending)
            {
                group.Verdicts[member] = verdict.WaitAsync(cancel).GetAwaiter().GetResult();
            }

            return (groups, sampling);
        }
        finally
        {
            queue.Abandon();
        }
    }

    private static Verdict WithoutTexts(Verdict verdict) => verdict with { Reason = "", Extracted = null };
}
