using Casp.Backend;

namespace Casp.Inference;

/// <summary>One response that a <see cref="ContinuousBatch"/> is drawing.</summary>
internal sealed class Generation(int[] prompt, int maxTokens, DrawRule rule, ulong seed)
{
    /// <summary>The prompt's tokens, and then those that have been drawn.</summary>
    public List<int> Ids { get; } = [.. prompt];

    public int[] Prompt => prompt;

    public int[] Drawn => [.. Ids[prompt.Length..]];

    public DrawRule Rule => rule;

    public RandomStream Random { get; } = new(seed);

    /// <summary>The most tokens that it can have, with its prompt.</summary>
    public int Longest => prompt.Length + maxTokens;

    public bool IsAtLimit => Ids.Count == Longest;

    /// <summary>How many of the prompt's tokens were in the cache, and so were not computed again.</summary>
    public int Cached { get; set; }
}
