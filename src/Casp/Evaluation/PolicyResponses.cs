using Casp.Recipes;
using Casp.Sampling;

namespace Casp.Evaluation;

/// <summary>Reads a local model's tokens back as the <see cref="Response"/> that a reward is asked about.</summary>
internal static class PolicyResponses
{
    public static Response Read(this Policy policy, Prompted prompt, Episode episode, RewardSettings reward) =>
        new(policy.Text(prompt, episode), episode.Ids.Length, episode.Finished)
        {
            Ids = episode.Ids,
            Transcript = episode.Transcript,
            IsLastPossible = episode.IsLastPossible,
            WithSpecialTokens = reward.SpecialTokens
                ? prompt.Opening + policy.Format.Tokenizer.Decode(episode.Ids, keepSpecial: true)
                : null,
        };
}
