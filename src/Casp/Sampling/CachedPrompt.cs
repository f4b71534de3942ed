namespace Casp.Sampling;

/// <summary>A prompt with its places in the cache, which <see cref="Prefill"/> fills.</summary>
internal class CachedPrompt(int[] ids)
{
    public int[] Ids => ids;

    /// <summary>For each pool.</summary>
    public PageList[] Pages { get; set; } = [];

    /// <summary>All its tokens but the last, which each response feeds itself.</summary>
    public int[] Inputs => ids[..^1];

    /// <summary>
    /// For each pool, the slots of the last of its inputs. The others are borrowed, or out of the window.
    /// </summary>
    public int[][] Slots { get; set; } = [];

    /// <summary>Whether it has borrowed pages that were filled before it was admitted.</summary>
    public bool HasPast { get; set; }

    /// <summary>Where its recurrent state is, until all its responses have started.</summary>
    public int State { get; set; }
}
