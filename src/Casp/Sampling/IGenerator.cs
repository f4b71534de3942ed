using Casp.Problems;

namespace Casp.Sampling;

/// <summary>One response to be drawn, with its own random stream.</summary>
/// <param name="Seed">Names the stream.</param>
/// <param name="MaxTokens">Limits all that follows the prompt, so any answers to the model too.</param>
/// <param name="Partner">Null for a response of one turn.</param>
internal readonly record struct Draw(ulong Seed, int MaxTokens, IPartner? Partner = null);

/// <summary>A prompt, which is computed once, and the responses to draw from it.</summary>
internal sealed record SampleRequest(int[] Prompt, IReadOnlyList<Draw> Draws)
{
    /// <summary>What the prompt was made from, which tools and environments need.</summary>
    public Problem? Problem { get; init; }
}

/// <summary>Takes the ids of prompts, and gives the ids and log-probabilities of responses.</summary>
internal interface IGenerator
{
    /// <summary>How often a response has had to give up its place in the cache, in all calls.</summary>
    int Preemptions { get; }

    /// <summary>Whether a request's responses are drawn without replacement.</summary>
    bool Distinct => false;

    /// <summary>Reports each episode as it ends, after the index of its request and that of its draw.</summary>
    void Sample(IReadOnlyList<SampleRequest> requests, Action<int, int, Episode> done, CancellationToken cancel);
}
