using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>What a model's blocks need the sampler to keep for each sequence.</summary>
/// <param name="Pools">For each window of attention, the bytes of one page in all the layers that have it.</param>
/// <param name="StateBytes">The bytes of all the recurrent states of one sequence.</param>
internal sealed record CacheNeeds(IReadOnlyList<(int Window, long PageBytes)> Pools, long StateBytes)
{
    public static CacheNeeds None { get; } = new([], 0);

    public CacheNeeds Plus(CacheNeeds other) => new(
        [.. Pools.Concat(other.Pools).GroupBy(pool => pool.Window, (w, same) => (w, same.Sum(pool => pool.PageBytes)))],
        StateBytes + other.StateBytes);
}

/// <summary>
/// The memory that blocks keep their past in while the sampler runs. The sampler decides how many pages and states
/// there are, and who has which; only a block knows what its own hold.
/// </summary>
/// <param name="engine">Owns the memory.</param>
/// <param name="pages">How many pages there are, by window.</param>
/// <param name="states">How many states there are.</param>
/// <param name="type">The type of the pages.</param>
internal sealed class SamplerCache(Engine engine, IReadOnlyDictionary<int, int> pages, int states, ScalarType type)
    : IDisposable
{
    private readonly Dictionary<(string, int), Tensor> _views = [];

    /// <summary>A block's [pages, shape].</summary>
    public Tensor Pages(string name, int block, int window, params long[] shape)
    {
        if (!_views.TryGetValue((name, block), out Tensor? view))
        {
            Tensor all = engine.Buffer(name, pages[window], shape.Aggregate((a, b) => a * b), block, type);
            _views[(name, block)] = view = all.view([pages[window], .. shape]).DetachFromDisposeScope();
        }

        return view;
    }

    /// <summary>A block's [states, floats].</summary>
    public Tensor States(int block, int floats) => engine.FloatBuffer("states", states, floats, block);

    public void Dispose()
    {
        foreach (Tensor view in _views.Values)
        {
            view.Dispose();
        }

        engine.EndPhase();
    }
}

/// <summary>The places in a <see cref="SamplerCache"/> that one pass uses.</summary>
/// <param name="Cache">The memory.</param>
/// <param name="Slots">Where each row's key and value go, by window.</param>
/// <param name="Tables">What each row of a decoding step attends to, by window. Null when prompts are read.</param>
/// <param name="States">The state of each row of a decoding step, or else of each prompt.</param>
/// <param name="Upload">Takes all of these to the device, and the pass's own numbers with them.</param>
internal sealed record CachePlaces(
    SamplerCache Cache,
    Dictionary<int, CacheSlots> Slots,
    Dictionary<int, PageTable>? Tables,
    CacheSlots States,
    Upload Upload)
{
    /// <summary>
    /// Set if a decoding step has several rows of one sequence. The rows then come in waves, in which no sequence is
    /// twice, and these are each wave's <see cref="States"/>.
    /// </summary>
    public CacheSlots[]? Waves { get; init; }
}
