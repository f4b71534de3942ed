using Casp.Objectives;
using Casp.Sampling;

namespace Casp.Scoring;

/// <summary>An episode to learn from.</summary>
internal sealed record Experience(Episode Episode, double Advantage = 0)
{
    /// <summary>The index of its group among all groups of the step.</summary>
    public int Place { get; init; }

    /// <summary>The group that it was sampled in, and its place there.</summary>
    public (ResponseGroup? Group, int Index) Origin { get; init; }

    /// <summary>Its own objective, if it is part of an auxiliary loss and not of the step's.</summary>
    public Objective? Auxiliary { get; init; }

    /// <summary>The trainer's log-probabilities under the weights that sampled it, once it has computed them.</summary>
    public double[]? Rescored { get; init; }

    /// <summary>The log-probabilities under the KL term's reference model, once they have been needed.</summary>
    public double[]? ReferenceLogProbs { get; init; }

    /// <summary>The tokens that the token rule chose in the current mini-batch, if it chooses.</summary>
    public bool[]? Selected { get; init; }

    /// <summary>The old policy's: the trainer's if there are any, and otherwise the sampler's.</summary>
    public double[] OldLogProbs => Rescored ?? LogProbs(Episode.Tokens);

    public static double[] LogProbs(TokenScore[] tokens) => Array.ConvertAll(tokens, token => token.LogProb);

    /// <summary>What a token rule sees of it, given the current policy's scores.</summary>
    public ScoredResponse With(TokenScore[] tokens, double? importanceCap) => new(Advantage, tokens, OldLogProbs)
    {
        Group = Origin.Group,
        Index = Origin.Index,
        ReferenceLogProbs = ReferenceLogProbs,
        Selected = Selected,
        ImportanceWeights = importanceCap is double cap ? ImportanceWeights(cap) : null,
    };

    /// <summary>For each token, min(the old policy's probability / the sampler's, cap), once both are known.</summary>
    private double[]? ImportanceWeights(double cap) =>
        Rescored?.Zip(Episode.Tokens, (old, drawn) => Math.Min(Math.Exp(old - drawn.LogProb), cap)).ToArray();
}
