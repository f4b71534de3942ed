using Casp.Distributed;
using Casp.Environments;
using Casp.Evaluation;
using Casp.Objectives;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;
using Casp.Verifiers.Deciding;

namespace Casp.Training;

/// <summary>Records what the responses and updates of reinforcement learning were like, over all ranks.</summary>
internal sealed class StepMetrics(Policy policy, Prompted[] prompts, IVerifier verifier, Settings settings, Ranks ranks)
{
    private readonly Dictionary<IVerifier, RuleCheck?> _ruleChecks = [];
    private Group[] _latest = [];

    public void Record(StepRecord record, Samples samples, Objective objective, Tally tally)
    {
        _latest = samples.All.Own;
        Outcome[] outcomes = samples.All.Outcomes;
        EpisodeCounts? episodes = policy.Runner is null ? null : CountEpisodes();
        RecordRewards(record, outcomes, episodes?.Ended(Ending.Crashed) ?? 0);
        foreach ((string name, double mean) in episodes?.Metrics() ?? [])
        {
            record[name] = mean;
        }

        record["accuracy"] = Outcome.Accuracy(outcomes);
        record["useful_groups"] = outcomes.Average(outcome => outcome.IsMixed(objective) ? 1 : 0);
        foreach (var means in ranks.Gather(Measure(_latest)).SelectMany(all => all).GroupBy(mean => mean.Name))
        {
            double count = means.Sum(mean => mean.Count);
            record[means.Key] = means.Sum(mean => mean.Value * (mean.Count / count));
        }

        record.Responses = FirstResponses(settings.Log.Responses, record.Step);
        CheckRules(record, outcomes);
        RecordSources(record, outcomes, objective);
        double tokens = Math.Max(1, tally.Tokens);
        record["clip_share"] = tally.Clipped / tokens;
        record["kl"] = objective.Kl is null ? null : tally.Kl / tokens;
        if (objective.ImportanceCap is not null && tally.Tokens > 0)
        {
            record["importance_weight"] = tally.Importance / tokens;
            record["importance_capped"] = tally.Capped / tokens;
        }

        record["sample_episode_tokens"] = ranks.Gather(
            _latest.SelectMany(group => group.Episodes).Sum(each => (long)each.Prompt.Length + each.Length)).Sum();
        record["sampled_responses"] = (samples.Start + outcomes.Length) * settings.Rollout.Samples;
    }

    /// <summary>Writes the last step's statistics of candidates, and warns if no step had anything to learn.</summary>
    public void Finish(RunStore store, Action<Notice> log)
    {
        var statistics = new CandidateStatistics { Temperature = settings.Rollout.Temperature };
        statistics.Add(_latest.SelectMany(group => group.PlainSamples).SelectMany(episode => episode.Tokens));
        Array.ForEach(ranks.Gather(statistics.Bins())[1..], statistics.AddBins);
        store.Write(run =>
        {
            Diagnostics.WarnIfNeverMixed(run.Metrics.History, log);
            statistics.Examples.AddRange(_latest.Take(Tracer.Examples)
                .Select(group => Tracer.Example(policy, group.Prompt, group.Episodes[0], statistics.Temperature)));
            statistics.Write(run.Files.Root);
        });
    }

    /// <summary>The weighted mean of the reward and of each part, over the responses that it applied to.</summary>
    private static IEnumerable<(string Name, double? Value)> MeanRewards(IEnumerable<Outcome> outcomes) =>
        from outcome in outcomes
        from each in outcome.Verdicts.Zip(outcome.Weights)
        from metric in MeanReward.Of([each.First]).Metrics()
        where metric.Value is not null
        group (metric.Value, Weight: each.Second) by metric.Name into values
        select (values.Key, values.Sum(each => each.Weight * each.Value) / values.Sum(each => each.Weight));

    private static void RecordRewards(StepRecord record, Outcome[] outcomes, long crashed)
    {
        foreach ((string name, double? mean) in MeanRewards(outcomes))
        {
            record[name] = mean;
        }

        Verdict[] verdicts = [.. outcomes.SelectMany(outcome => outcome.Verdicts)];
        int unscored = verdicts.Count(verdict => verdict.Unscored);
        if (unscored > 0)
        {
            record["unscored_share"] = (double)unscored / verdicts.Length;
        }

        if (unscored > crashed)
        {
            record.Note(
                "Some responses have no score, so nothing is learned from those. Every part of the reward gave None "
                + "for them, or a judge's verdict could not be read.");
        }

        if (crashed > 0)
        {
            record.Note("The environment crashed in some episodes, which are left out of their groups.");
        }
    }

    private static LoggedResponse Log(Problem problem, Episode episode, int step)
    {
        Verdict verdict = episode.Verdict;
        string question = problem.Messages.LastOrDefault(message => message.Role == "user")?.Content ?? "";
        return new LoggedResponse(
            step, problem.Benchmark, problem.Id, question, Excerpt.Plain(problem.Answer, 1000), episode.Text,
            verdict.Correct, verdict.Unscored ? null : verdict.Reward, verdict.Reason ?? "", episode.Ids.Length,
            episode.Finished)
        {
            RewardParts = verdict.Parts,
            Extra = verdict.Extra,
            Episode = episode.Transcript,
            WeightsVersion = episode.Version,
        };
    }

    private void CheckRules(StepRecord record, Outcome[] outcomes)
    {
        foreach (var own in outcomes.GroupBy(each => SourceRewards.Behind(verifier, prompts[each.Problem].Problem)))
        {
            RuleCheck? check = _ruleChecks[own.Key] = _ruleChecks.GetValueOrDefault(own.Key) ?? RuleCheck.Of(own.Key);
            check?.Observe(own.Select(each => (prompts[each.Problem].Problem.Label, each.Verdicts)), record.Note);
        }
    }

    private void RecordSources(StepRecord record, Outcome[] outcomes, Objective objective)
    {
        foreach (TaskSource source in settings.Sources)
        {
            Outcome[] own = [.. outcomes.Where(each => prompts[each.Problem].Problem.Source!.Name == source.Name)];
            IEnumerable<(string, double?)> metrics =
            [
                ("problems", own.Length),
                .. MeanRewards(own),
                ("accuracy", Outcome.Accuracy(own)),
                ("useful_groups", own.Average(outcome => (int?)(outcome.IsMixed(objective) ? 1 : 0))),
            ];
            foreach ((string name, double? value) in metrics)
            {
                record[SourceMetrics.Name(source.Name, name)] = value;
            }
        }
    }

    private EpisodeCounts? CountEpisodes() => EpisodeCounts.Sum(
        ranks.Gather(EpisodeCounts.Of(_latest.SelectMany(group => group.Episodes, (_, each) => each.Transcript))));

    /// <summary>The first responses of the first groups: two of each, or more if there are few groups.</summary>
    private LoggedResponse[] FirstResponses(int count, int step) =>
    [
        .. _latest.SelectMany(
                group => group.Episodes.Take(Math.Max(2, (count + _latest.Length - 1) / _latest.Length)),
                (group, episode) => Log(group.Prompt.Problem, episode, step))
            .Take(count),
    ];

    private Mean[] Measure(Group[] groups)
    {
        if (groups.Length == 0)
        {
            return [];
        }

        Episode[] episodes = [.. groups.SelectMany(group => group.Episodes)];
        Episode[] plain = [.. groups.SelectMany(group => group.PlainSamples)];
        double distinct = groups.Average(group => group.Episodes.DistinctBy(e => e.Ids, SameTokens.Comparer).Count());
        return
        [
            new("distinct_responses", distinct, plain.Length),
            new("response_tokens", episodes.Average(episode => episode.Ids.Length), episodes.Length),
            new("truncated_share", episodes.Average(episode => episode.Finished ? 0 : 1), episodes.Length),
            .. Concentration.Of([.. plain.Select(episode => episode.Tokens)], settings),
        ];
    }
}
