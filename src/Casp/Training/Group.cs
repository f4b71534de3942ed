using Casp.Objectives;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>How the responses to one problem fared, without their tokens and texts.</summary>
/// <param name="Problem">The problem's index among the run's.</param>
/// <param name="Verdicts">One for each response.</param>
/// <param name="Weights">Each response's <see cref="SampledResponse.Weight"/>.</param>
internal sealed record Outcome(int Problem, Verdict[] Verdicts, double[] Weights)
{
    /// <summary>The weighted share of right responses among those that were scored, or NaN if none was.</summary>
    public static double Accuracy(params IEnumerable<Outcome> outcomes)
    {
        (Verdict Verdict, double Weight)[] scored =
            [.. outcomes.SelectMany(each => each.Verdicts.Zip(each.Weights)).Where(each => !each.First.Unscored)];
        return scored.Where(each => each.Verdict.Correct).Sum(each => each.Weight) / scored.Sum(each => each.Weight);
    }

    /// <summary>Whether the objective sees different rewards. If not, no response is better than another.</summary>
    public bool IsMixed(Objective objective) =>
        Verdicts.Where(each => !each.Unscored).DistinctBy(objective.RewardOf).Count() > 1;
}

/// <summary>The verified episodes of one problem in one step.</summary>
/// <param name="Problem">The problem's index among the run's.</param>
/// <param name="Prompt">The problem.</param>
/// <param name="Episodes">A distinct group has fewer than were asked for, if no more responses exist.</param>
/// <param name="Size">How many were asked for, which is what the weights add up to.</param>
internal sealed record Group(int Problem, Prompted Prompt, Episode[] Episodes, int Size)
{
    public Outcome Outcome { get; } = new(
        Problem,
        [.. Episodes.Select(episode => episode.Verdict with { Reason = "", Extracted = null })],
        Weigh(Episodes, Size));

    /// <summary>
    /// The episodes that are plain samples of the policy, and so show how concentrated it is. Of a distinct group,
    /// that is only the first.
    /// </summary>
    public Episode[] PlainSamples => Episodes is [{ Weight: not null } first, ..] ? [first] : Episodes;

    /// <summary>The episodes that are right and were not cut off, as the rehearsal bank keeps them.</summary>
    public int[][] Solutions => [.. Episodes.Where(each => each.Finished && each.Verdict.Correct).Select(Pack)];

    /// <summary>One of <see cref="Solutions"/>, of any step.</summary>
    public Episode Unpack(int[] solution) => Episode.Unpacked(Prompt.Ids, solution);

    /// <summary>A prompt that an environment has added to is kept with its episode.</summary>
    private int[] Pack(Episode episode) => episode.Prompt.SequenceEqual(Prompt.Ids)
        ? episode.Packed
        : [.. episode.Prompt.Select(id => ~id), .. episode.Packed];

    private static double[] Weigh(Episode[] episodes, int size)
    {
        double total = episodes.Sum(episode => episode.Weight ?? 1);
        return [.. episodes.Select(episode => size * (episode.Weight ?? 1) / total)];
    }
}
