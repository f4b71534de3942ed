using System.Diagnostics;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>Samples and verifies a group of responses for each of the next problems.</summary>
internal sealed class GroupSampler(Policy policy, Prompted[] prompts, IVerifier verifier, Settings settings)
{
    private readonly Sampler _sampler = new(policy.Model, policy.Format.StopIds, settings.Rollout)
    {
        Candidates = Math.Max(CandidateStatistics.Ranks, settings.Casp.TopN),
        GroupSize = settings.Rollout.Samples,
    };

    /// <summary>Adds the time that sampling took, and the time that was then spent waiting for verdicts.</summary>
    public Group[] Next(DataOrder order, StepRecord record, CancellationToken cancel)
    {
        long start = Stopwatch.GetTimestamp();
        int size = settings.Rollout.Samples;
        (int Index, long Position)[] taken = order.Take(settings.Rollout.Prompts);
        Group[] groups = [.. taken.Select(next => new Group(prompts[next.Index], new Rollout[size], new Verdict[size]))];
        SampleRequest[] requests =
        [
            .. taken.Zip(groups, (next, group) => new SampleRequest(
                group.Prompt.Ids,
                [
                    .. Enumerable.Range(0, size).Select(member => new Draw(
                        RandomStream.Seed("train", settings.Seed, record.Step, next.Position, member),
                        policy.Room(group.Prompt, settings.Rollout.MaxTokens))),
                ])),
        ];

        var queue = new VerificationQueue(verifier);
        List<(Group Group, int Member, Task<Verdict> Verdict)> pending = [];
        try
        {
            _sampler.Sample(requests, (index, member, rollout) =>
            {
                Group group = groups[index];
                group.Rollouts[member] = rollout;
                string text = policy.Text(group.Prompt, rollout);
                pending.Add((group, member, queue.Submit(group.Prompt.Problem, text)));
            }, cancel);
            double sampling = Stopwatch.GetElapsedTime(start).TotalSeconds;
            foreach ((Group group, int member, Task<Verdict> verdict) in pending)
            {
                group.Verdicts[member] = verdict.WaitAsync(cancel).GetAwaiter().GetResult();
            }

            double waiting = Stopwatch.GetElapsedTime(start).TotalSeconds - sampling;
            record["sample_seconds"] = (record["sample_seconds"] ?? 0) + sampling;
            record["verify_seconds"] = (record["verify_seconds"] ?? 0) + waiting;
            return groups;
        }
        finally
        {
            queue.Abandon();
        }
    }
}
