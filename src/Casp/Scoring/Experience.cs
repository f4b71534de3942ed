using Casp.Objectives;
using Casp.Sampling;
using Casp.Text;

namespace Casp.Scoring;

/// <summary>A response to learn from. Those of one group share the very same <paramref name="prompt"/> array.</summary>
internal sealed class Experience(int[] prompt, int[] response, double advantage = 0, double[]? oldLogProbs = null)
{
    private double[]? _sampledLogProbs;

    public int[] Prompt => prompt;

    public int[] Response => response;

    /// <summary>
    /// All that follows the prompt, if other turns stand between the response's tokens. The model reads those, but
    /// predicts only the response's.
    /// </summary>
    public TaughtSequence? Turns { get; init; }

    /// <summary>How many rows of a pass it takes after its prompt.</summary>
    public int Rows => Turns?.Ids.Length ?? response.Length;

    public double Advantage => advantage;

    /// <summary>
    /// The old policy's log-probabilities. They are the sampler's until <see cref="TakeAsOld"/> replaces them, and
    /// empty for a worked solution, which was never sampled.
    /// </summary>
    public double[] OldLogProbs => oldLogProbs ?? [];

    /// <summary>The index of its group among all groups of the step, counted over all ranks.</summary>
    public int Place { get; init; }

    /// <summary>Whether it comes from the rehearsal bank. Its advantage is then the weight of its imitation.</summary>
    public bool IsRehearsed { get; init; }

    /// <summary>The group that it was sampled in, and its place there.</summary>
    public (ResponseGroup? Group, int Index) Origin { get; init; }

    /// <summary>The log-probabilities under the KL term's reference model; null until they are first needed.</summary>
    public double[]? ReferenceLogProbs { get; set; }

    /// <summary>The tokens that the method chose in the current mini-batch, if it chooses.</summary>
    public bool[]? Selected { get; set; }

    /// <summary>
    /// Replaces <see cref="OldLogProbs"/> with the trainer's scores. These must have been computed with the weights
    /// that sampled the response.
    /// </summary>
    public void TakeAsOld(TokenScore[] tokens)
    {
        _sampledLogProbs ??= [.. OldLogProbs];
        for (int i = 0; i < OldLogProbs.Length; i++)
        {
            OldLogProbs[i] = tokens[i].LogProb;
        }
    }

    /// <summary>
    /// For each token, min(the old policy's probability / the sampler's, cap). Null if there is no cap, or if
    /// <see cref="TakeAsOld"/> has not told the two apart.
    /// </summary>
    public double[]? ImportanceWeights(double? cap) => cap is double most && _sampledLogProbs is [_, ..]
        ? [.. OldLogProbs.Zip(_sampledLogProbs, (old, sampled) => Math.Min(Math.Exp(old - sampled), most))]
        : null;

    public static Experience Of(
        int[] prompt, Rollout rollout, double advantage, int place = 0, (ResponseGroup?, int) origin = default) =>
        new(prompt, rollout.Ids, advantage, [.. rollout.Tokens.Select(token => token.LogProb)])
        {
            Place = place,
            Origin = origin,
        };
}
