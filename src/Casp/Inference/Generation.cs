using System.Runtime.InteropServices;
using Casp.Backend;
using Casp.Sampling;

namespace Casp.Inference;

/// <summary>One response that a <see cref="ContinuousBatch"/> is drawing.</summary>
internal sealed class Generation(int[] prompt, int maxTokens, DrawRule rule, ulong seed)
{
    /// <summary>Its own, so that nothing about a reply depends on the text of another.</summary>
    private readonly Drafter _drafter = new();
    private int _known;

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

    /// <summary>At most so many guesses at its next tokens, from its prompt and what it has drawn.</summary>
    public Guess[] Draft(int most)
    {
        ReadOnlySpan<int> text = CollectionsMarshal.AsSpan(Ids);
        _drafter.Read(prompt, _known, 0, isDrawn: false);
        _drafter.Read(text, Math.Max(_known, prompt.Length), 0, isDrawn: true);
        _known = text.Length;
        return _drafter.Draft(text, 0, most);
    }
}
