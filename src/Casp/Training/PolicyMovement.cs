using Casp.Distributed;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Training;

/// <summary>
/// Measures how far the policy moves, in one step and since the start, and chooses each step's learning rate. Both
/// measures estimate the KL divergence of a token by half the mean square of the change in the log-probabilities of
/// sampled tokens. Every rank must call each method.
/// </summary>
internal sealed class PolicyMovement(RunStore store, Scorer scorer, Settings settings)
{
    /// <summary>Holds a few responses of the first step, with their log-probabilities before any update.</summary>
    private const string StartFile = "start.json";

    private const int StartFormat = 1;
    private const int StartGroups = 4;
    private const int StartResponses = 3;

    /// <summary>A step's KL is measured on one in so many of its groups.</summary>
    private const int Thinning = 4;

    private readonly Ranks _ranks = store.Ranks;
    private Experience[] _learned = [];

    public double Rate(int step, long position) => settings.Optimizer.Scheduled(
        settings.Optimizer.LearningRate ?? store.Read(run => AutoRate.Peak(run.Metrics.History, settings)),
        SampleBudget.Age(settings, step, position),
        settings.Steps);

    /// <summary>Stores what later steps are compared with. The weights must still be the first.</summary>
    public void KeepStart(GroupBatch groups)
    {
        static Scored[] First(Group group) =>
            [.. group.Episodes.Take(StartResponses).Select(each => new Scored(each.Prompt, each.Packed, []))];

        Scored[] responses = [.. groups.First(StartGroups, _ => true).FromAll(First).SelectMany(each => each)];
        OnFirstRank(run =>
        {
            Scored[] scored = [.. responses.Zip(Score(responses), (each, now) => each with { LogProbs = now })];
            StoredFormat.Write(run.Files.Path(StartFile), new Start(scored), StartFormat, StoredFormat.Compact);
        });
    }

    /// <summary>Takes a step's experiences, of which those that the trainer has scored can show its KL.</summary>
    public void Learned(IEnumerable<Experience> experiences) =>
        _learned = [.. experiences.Where(each => each is { Rescored: not null, Auxiliary: null })];

    /// <summary>Adds the measures that are due to the record of a step that has ended.</summary>
    public void Measure(StepRecord record)
    {
        if (settings.Optimizer.LearningRate is null && record["updates"] > 0)
        {
            record[AutoRate.Metric] = OfStep(record);
        }

        _learned = [];
        if (Movement.IsDue(record.Step))
        {
            OnFirstRank(run => record[Movement.Metric] = FromStart(run.Files.Path(StartFile)));
        }
    }

    /// <summary>Half the sum of the squared changes.</summary>
    private static double Divergence(double[] before, double[] after) => before.Zip(after, Movement.Kl).Sum();

    private double OfStep(StepRecord record)
    {
        int wanted = (settings.Rollout.Prompts + Thinning - 1) / Thinning;
        int[] own = [.. _learned.Select(each => each.Place).Distinct()];
        int[] places = [.. _ranks.Gather(own).SelectMany(each => each).Order().Take(wanted)];

        // The responses of a distinct group stand for the policy only with their weights.
        (double Kl, double Tokens) Weighted((int Index, TokenScore[] Tokens) now)
        {
            Experience before = _learned[now.Index];
            double weight = before.Origin.Group?.Responses[before.Origin.Index].Weight ?? 1;
            return (weight * Divergence(before.Rescored!, Experience.LogProbs(now.Tokens)), weight * now.Tokens.Length);
        }

        var sums = _ranks.Gather(_ranks.Together(
            () => scorer.Score(_learned, each => places.Contains(each.Place)).Select(Weighted).ToArray(), default))
            .SelectMany(each => each).ToArray();
        return sums.Sum(each => each.Kl) / sums.Sum(each => each.Tokens);
    }

    /// <summary>Null for a run that was begun by a release that kept no start.</summary>
    private double? FromStart(string path)
    {
        if (!File.Exists(path))
        {
            return null;
        }

        Scored[] start = StoredFormat.Read<Start>(path, StartFormat).Responses;
        return start.Zip(Score(start), (before, now) => Divergence(before.LogProbs, now)).Sum()
            / start.Sum(each => each.LogProbs.Length);
    }

    private IEnumerable<double[]> Score(Scored[] responses) => scorer
        .Score([.. responses.Select(each => Episode.Unpacked(each.Prompt, each.Ids))]).Select(Experience.LogProbs);

    private void OnFirstRank(Action<RunFolder> work) => _ranks.Together(() => store.Write(work), default);

    /// <param name="Prompt">The prompt's ids.</param>
    /// <param name="Ids">As in <see cref="Episode.Packed"/>.</param>
    /// <param name="LogProbs">Of the model's own tokens.</param>
    private sealed record Scored(int[] Prompt, int[] Ids, double[] LogProbs);

    private sealed record Start(Scored[] Responses);
}
