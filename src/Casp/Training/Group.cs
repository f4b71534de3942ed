using Casp.Objectives;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>
/// The responses to one problem in one step, with their verdicts. Of another rank's group only the rewards are known.
/// </summary>
/// <param name="Index">The problem's place among the run's.</param>
/// <param name="Prompt">The problem.</param>
/// <param name="Rollouts">Empty for another rank's group.</param>
/// <param name="Verdicts">One for each response.</param>
internal sealed record Group(int Index, Prompted Prompt, Rollout[] Rollouts, Verdict[] Verdicts)
{
    /// <summary>What the verifier saw of each rollout.</summary>
    public string[] Texts { get; init; } = [];

    /// <summary>Each response's <see cref="SampledResponse.Weight"/>.</summary>
    public double[] Weights { get; init; } = [.. Verdicts.Select(_ => 1.0)];

    /// <summary>
    /// The responses that are plain samples of the policy, and so show how concentrated it is. Of a distinct group,
    /// that is only the first.
    /// </summary>
    public Rollout[] PlainSamples => Rollouts is [{ Weight: not null } first, ..] ? [first] : Rollouts;

    public bool IsOwn => Rollouts.Length > 0;

    /// <summary>An estimate of how often the policy is right on this problem. NaN if no response was scored.</summary>
    public double Accuracy => AccuracyOf([this]);

    /// <summary>The responses that are right and were not cut off.</summary>
    public int[][] Solutions =>
        [.. Rollouts.Where((rollout, i) => rollout.Finished && Verdicts[i].Correct).Select(rollout => rollout.Ids)];

    public int DistinctResponses => Rollouts.Select(rollout => rollout.Ids).Distinct(SameTokens.Comparer).Count();

    /// <summary>The weighted share of right responses among those that were scored.</summary>
    public static double AccuracyOf(IEnumerable<Group> groups)
    {
        (Verdict Verdict, double Weight)[] scored =
            [.. groups.SelectMany(group => group.Verdicts.Zip(group.Weights)).Where(each => !each.First.Unscored)];
        return scored.Where(each => each.Verdict.Correct).Sum(each => each.Weight) / scored.Sum(each => each.Weight);
    }

    /// <summary>Whether the objective sees different rewards. If not, no response is better than another.</summary>
    public bool IsMixed(Objective objective) =>
        Verdicts.Where(each => !each.Unscored).DistinctBy(objective.RewardOf).Count() > 1;
}
