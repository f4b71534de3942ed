using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>
/// The responses to one problem in one step, with their verdicts. Of another rank's group only the rewards are known.
/// </summary>
internal sealed record Group(Prompted Prompt, Rollout[] Rollouts, Verdict[] Verdicts)
{
    public bool IsOwn => Rollouts.Length > 0;

    /// <summary>Whether the verifier's rewards differ: if not, no response is better than another.</summary>
    public bool IsMixed => Verdicts.Any(verdict => verdict.Reward != Verdicts[0].Reward);

    public int DistinctResponses => Rollouts.Select(rollout => string.Join(' ', rollout.Ids)).Distinct().Count();
}
