using Casp.Backend;
using Casp.Models;
using static TorchSharp.torch;

namespace Casp.Sampling;

/// <summary>
/// A decoding step in which a sequence may have several rows, so that it can read on from its cache. The rows come in
/// waves, in which no sequence is twice.
/// </summary>
internal sealed class DecodingPass(PagePool[] pools)
{
    /// <summary>How many rows a pass should have for text that is read, unless its batch is larger.</summary>
    public const int ReadingRows = 256;

    private readonly TokenBatch _batch = new();
    private readonly List<int[]> _slots = [];
    private readonly List<PageList[]> _tables = [];
    private readonly List<List<int>> _waves = [];

    /// <summary>Starts the next wave.</summary>
    public void AddWave() => _waves.Add([]);

    /// <summary>Adds a sequence's next token to the wave, and takes a slot for it from its pages.</summary>
    public void Add(int id, int position, PageList[] pages, int state, bool isOutput)
    {
        if (isOutput)
        {
            _batch.Outputs.Add(_batch.Ids.Count);
        }

        _batch.Ids.Add(id);
        _batch.Positions.Add(position);
        _waves[^1].Add(state);
        _slots.Add([.. pools.Zip(pages, (pool, list) => pool.Take(list))]);

        // A later row of the same sequence may push a page out of the window, so each row borrows its own.
        _tables.Add([.. pools.Zip(pages, Borrowed)]);
    }

    /// <summary>The final hidden states of the output rows. The engine owns them.</summary>
    public Tensor Run(Decoder model, SamplerCache cache, Upload upload)
    {
        _batch.Cache = new CachePlaces(
            cache,
            pools.ByWindow((pool, _) => new CacheSlots([.. _slots.Select(row => row[pool])], upload)),
            pools.ByWindow((pool, window) => new PageTable([.. _tables.Select(r => r[pool].Pages)], upload, window)),
            new CacheSlots([.. _waves.SelectMany(wave => wave)], upload),
            upload)
        {
            Waves = _waves.Count > 1 ? [.. _waves.Select(wave => new CacheSlots([.. wave], upload))] : null,
        };
        Tensor hidden = model.Forward(_batch);
        foreach ((PagePool pool, PageList list) in _tables.SelectMany(row => pools.Zip(row)))
        {
            pool.End(list);
        }

        return hidden;
    }

    private static PageList Borrowed(PagePool pool, PageList from)
    {
        var list = new PageList();
        pool.Borrow(list, from);
        return list;
    }
}
