using Casp.Objectives;

namespace Casp.Sampling;

/// <summary>One response to be drawn, with its own random stream.</summary>
internal readonly record struct Draw(ulong Seed, int MaxTokens);

/// <summary>A prompt, which is computed once, and the responses to draw from it.</summary>
internal sealed record SampleRequest(int[] Prompt, IReadOnlyList<Draw> Draws);

/// <summary>A sampled response, exactly as drawn.</summary>
/// <param name="Tokens">Its tokens, with the stop token if there is one.</param>
/// <param name="Finished">Whether a stop token or a stop string ended it, rather than the limit.</param>
internal sealed record Rollout(TokenScore[] Tokens, bool Finished)
{
    public int[] Ids { get; } = [.. Tokens.Select(token => token.Token)];

    /// <summary>
    /// In a distinct group, its probability divided by the chance that the group includes it. The group's sum of weight
    /// times reward is an unbiased estimate of the expected reward. Null for an independent sample.
    /// </summary>
    public double? Weight { get; init; }

    /// <summary>Whether it is the last of a distinct group that holds every possible response.</summary>
    public bool IsLastPossible { get; init; }
}
