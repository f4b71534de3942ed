namespace Casp.Objectives;

/// <summary>A possible next token.</summary>
/// <param name="Token">Its id.</param>
/// <param name="LogProb">Its log-probability, after temperature.</param>
public readonly record struct Candidate(int Token, double LogProb);

/// <summary>What the policy thinks at one position of a response, after temperature and before any top-p.</summary>
/// <param name="Token">The id of the token that stands there.</param>
/// <param name="LogProb">That token's log-probability.</param>
/// <param name="Entropy">The entropy of the whole distribution, in nats.</param>
/// <param name="Rank">1 + the number of likelier tokens.</param>
/// <param name="Top">The likeliest tokens, in order; as many as were asked for.</param>
public readonly record struct TokenScore(
    int Token, double LogProb, double Entropy, int Rank, IReadOnlyList<Candidate> Top)
{
    /// <summary>
    /// The expected number of distinct tokens in a group's draws from here. Only the sampler sets it.
    /// </summary>
    internal double Distinct { get; init; }
}
