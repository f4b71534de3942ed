using System.Diagnostics;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>Samples a group of episodes for each of some problems, and verifies each episode as it ends.</summary>
internal sealed class GroupSampler(
    Policy policy, Prompted[] prompts, IVerifier verifier, Settings settings, IGenerator? server = null)
{
    private readonly IGenerator _generator = server is not null ? policy.Playing(server) : policy.Generator(
        settings.Rollout,
        int8: policy.Model.Engine.UsesInt8(settings.Rollout.Quantization, "rollout.quantization"),
        Concentration.Candidates(settings, CandidateStatistics.Ranks),
        groupSize: settings.Rollout.Samples);

    /// <summary>Called as each episode ends, while the others are still being sampled.</summary>
    public Action? OnEpisode { get; init; }

    /// <summary>What the latest call's sampling cost, without the wait for the last verdicts.</summary>
    public (double Seconds, int Preemptions, long Computed) Cost { get; private set; }

    public SampleRequest[] Requests(Taken[] taken, int size, Func<long, int, ulong> seed) =>
    [
        .. from next in taken
           let prompt = prompts[next.Index]
           let room = policy.Room(prompt, settings.Rollout.MaxTokens)
           let draws = Enumerable.Range(0, size).Select(member => new Draw(seed(next.Position, member), room))
           select new SampleRequest(prompt.Ids, [.. draws]) { Problem = prompt.Problem },
    ];

    /// <summary>The seed names a random stream by the problem's position and the sample's number.</summary>
    public Group[] Sample(
        Taken[] taken, int size, Func<long, int, ulong> seed, TrainingPoint point, CancellationToken cancel)
    {
        if (taken.Length == 0)
        {
            Cost = default;
            return [];
        }

        Episode?[][] groups = [.. taken.Select(_ => new Episode?[size])];
        void Produce(Grader.Submit submit)
        {
            (long start, int preemptions) = (Stopwatch.GetTimestamp(), _generator.Preemptions);
            long computed = policy.Model.Engine.Computed;
            _generator.Sample(Requests(taken, size, seed), (group, member, episode) =>
            {
                Prompted prompt = prompts[taken[group].Index];
                RewardRequest request = policy.Read(prompt, episode, settings.Reward).ToRequest(prompt.Problem, point);
                submit(request, ((long)group * size) + member, verdict =>
                    groups[group][member] = episode with { Text = request.Text, Verdict = verdict });
                OnEpisode?.Invoke();
            }, cancel);
            Cost = (
                Stopwatch.GetElapsedTime(start).TotalSeconds,
                _generator.Preemptions - preemptions,
                policy.Model.Engine.Computed - computed);
        }

        // As in TRL, a reward function gets all the responses in one call.
        new Grader(verifier) { InOneBatch = true }.GradeWhile(Produce, cancel);
        Group Of(Taken next, Episode?[] own) => new(next.Index, prompts[next.Index], [.. own.OfType<Episode>()], size);
        return [.. taken.Zip(groups, Of)];
    }
}
