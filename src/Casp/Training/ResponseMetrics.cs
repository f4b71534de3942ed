using Casp.Distributed;
using Casp.Evaluation;
using Casp.Objectives;
using Casp.Objectives.BuiltIn;
using Casp.Problems;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>Records what a step's responses were like, over all ranks.</summary>
internal static class ResponseMetrics
{
    public static void Record(StepRecord record, Group[] groups, Objective objective, CaspSettings casp, Ranks ranks)
    {
        Verdict[] verdicts = [.. groups.SelectMany(group => group.Verdicts)];
        double[] weights = [.. groups.SelectMany(group => group.Weights)];
        foreach ((string name, double? value) in MeanRewards(verdicts, weights))
        {
            record[name] = value;
        }

        if (verdicts.Any(verdict => verdict.Unscored))
        {
            record["unscored_share"] = verdicts.Average(verdict => verdict.Unscored ? 1 : 0);
            record.Note("Every part of the reward gave None for some responses, so nothing is learned from those.");
        }

        record["accuracy"] = Group.AccuracyOf(groups);
        record["useful_groups"] = groups.Average(group => group.IsMixed(objective) ? 1 : 0);

        Mean[] own = Measure([.. groups.Where(group => group.IsOwn)], casp);
        foreach (IGrouping<string, Mean> means in ranks.Gather(own).SelectMany(all => all).GroupBy(mean => mean.Name))
        {
            double count = means.Sum(mean => mean.Count);
            record[means.Key] = means.Sum(mean => mean.Value * (mean.Count / count));
        }
    }

    /// <summary>The first responses of the first groups: two of each, or more if there are few groups.</summary>
    public static LoggedResponse[] First(int count, Group[] groups, int step) =>
    [
        .. groups.SelectMany(
                group => group.Verdicts.Index().Take(Math.Max(2, (count + groups.Length - 1) / groups.Length)),
                (group, each) => Log(group, each.Index, each.Item, step))
            .Take(count),
    ];

    /// <summary>The weighted mean of the reward and of each part, over the responses that it applied to.</summary>
    private static IEnumerable<(string, double?)> MeanRewards(Verdict[] verdicts, double[] weights) =>
        from each in verdicts.Zip(weights)
        from metric in MeanReward.Of([each.First]).Metrics()
        where metric.Value is not null
        group (metric.Value, Weight: each.Second) by metric.Name into values
        select (values.Key, values.Sum(v => v.Weight * v.Value) / values.Sum(v => v.Weight));

    private static LoggedResponse Log(Group group, int member, Verdict verdict, int step)
    {
        (Problem problem, Rollout rollout) = (group.Prompt.Problem, group.Rollouts[member]);
        string question = problem.Messages.LastOrDefault(message => message.Role == "user")?.Content ?? "";
        return new LoggedResponse(
            step, problem.Benchmark, problem.Id, question, Excerpt.Plain(problem.Answer, 1000), group.Texts[member],
            verdict.Correct, verdict.Unscored ? null : verdict.Reward, verdict.Reason ?? "", rollout.Ids.Length,
            rollout.Finished)
        {
            RewardParts = verdict.Parts,
            Extra = verdict.Extra,
        };
    }

    private static Mean[] Measure(Group[] groups, CaspSettings casp)
    {
        if (groups.Length == 0)
        {
            return [];
        }

        Rollout[] rollouts = [.. groups.SelectMany(group => group.Rollouts)];
        var means = new StepRecord(0)
        {
            ["distinct_responses"] = groups.Average(group => group.DistinctResponses),
            ["response_tokens"] = rollouts.Average(rollout => rollout.Ids.Length),
            ["truncated_share"] = rollouts.Average(rollout => rollout.Finished ? 0 : 1),
        };
        Rollout[] plain = [.. groups.SelectMany(group => group.PlainSamples)];
        Diagnostics.Record(means, [.. plain.Select(rollout => rollout.Tokens)], casp);
        double tokens = plain.Sum(rollout => (long)rollout.Ids.Length);
        return
        [
            .. means.Values.Select(mean => new Mean(mean.Key, mean.Value, mean.Key switch
            {
                "entropy" or "fork_share" => tokens,
                "distinct_at_forks" => tokens * means.Values["fork_share"],
                "response_tokens" or "truncated_share" => rollouts.Length,
                _ => plain.Length,
            })),
        ];
    }

    /// <summary>One rank's mean, and how many things it is the mean of.</summary>
    private sealed record Mean(string Name, double Value, double Count);
}
