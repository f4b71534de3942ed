using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Objectives;

/// <summary>The responses that were sampled for one problem in one step.</summary>
public sealed class ResponseGroup(Problem problem, IEnumerable<SampledResponse> responses)
{
    /// <summary>What was asked, with every column of its row.</summary>
    public Problem Problem => problem;

    /// <summary>The responses, in the order of their advantages.</summary>
    public IReadOnlyList<SampledResponse> Responses { get; } = [.. responses];

    /// <summary>Each response's <see cref="SampledResponse.Reward"/>.</summary>
    public IReadOnlyList<double> Rewards => [.. Responses.Select(response => response.Reward)];
}

/// <summary>A response as it was drawn and verified.</summary>
public sealed class SampledResponse(IReadOnlyList<TokenScore> tokens, Verdict verdict)
{
    /// <summary>Its tokens, the stop token included, with their log-probabilities when they were sampled.</summary>
    public IReadOnlyList<TokenScore> Tokens => tokens;

    /// <summary>What the verifier made of it.</summary>
    public Verdict Verdict => verdict;

    /// <summary>The text that the verifier saw. Default: empty.</summary>
    public string Text { get; init; } = "";

    /// <summary>Whether the model stopped by itself, rather than at the token limit. Default: true.</summary>
    public bool Finished { get; init; } = true;

    /// <summary>What the method learns from: the verdict's reward, less any penalty for length.</summary>
    public double Reward { get; init; } = verdict.Reward;

    /// <summary>
    /// How many independent samples it stands for. With <c>rollout.distinct</c>, a group's weights add up to
    /// <c>rollout.samples</c>: multiply each advantage by its weight, and weight any mean over the group. Default: 1.
    /// </summary>
    public double Weight { get; init; } = 1;

    /// <summary>The mean of its tokens' log-probabilities.</summary>
    public double MeanLogProb => tokens.Average(token => token.LogProb);
}
