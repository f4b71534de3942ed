using Casp.Objectives;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Testing;

/// <summary>Experiences of given tokens, for tests that do not sample.</summary>
internal static class Experiences
{
    /// <summary>With <paramref name="logProbs"/>, the response counts as sampled with those.</summary>
    public static Experience Of(int[] prompt, int[] response, double advantage = 0, double[]? logProbs = null)
    {
        if (logProbs is null)
        {
            return new Experience(Episode.Written(prompt, response), advantage);
        }

        TokenScore[] tokens = [.. response.Zip(logProbs, (id, logProb) => new TokenScore(id, logProb, 0, 1, []))];
        return new Experience(Episode.Sampled(prompt, tokens, finished: true), advantage);
    }

    public static TokenScore[][] Score(this Scorer scorer, IEnumerable<Experience> experiences, int candidates = 0) =>
        scorer.Score([.. experiences.Select(experience => experience.Episode)], candidates);
}
