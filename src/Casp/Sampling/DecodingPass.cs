using Casp.Backend;
using Casp.Models;
using static TorchSharp.torch;

namespace Casp.Sampling;

/// <summary>
/// A decoding step in which a sequence may have several rows, so that it can read on from its cache or try a draft. The
/// rows come in waves, in which no sequence is twice.
/// </summary>
internal sealed class DecodingPass(PagePool[] pools)
{
    /// <summary>How many rows a pass should have for text that is read, unless its batch is larger.</summary>
    public const int ReadingRows = 256;

    private readonly TokenBatch _batch = new();
    private readonly List<List<Page>[]> _tables = [];
    private readonly List<PageList[]> _borrowed = [];
    private readonly List<List<int>> _waves = [[]];

    /// <summary>See <see cref="TokenBatch.DeviceIds"/>.</summary>
    public Tensor? DeviceIds { get => _batch.DeviceIds; init => _batch.DeviceIds = value; }

    /// <summary>See <see cref="TokenBatch.Activations"/>.</summary>
    public ICachedPass? Activations { get => _batch.Activations; set => _batch.Activations = value; }

    public int Outputs => _batch.Outputs.Count;

    /// <summary>Starts the next wave, unless the latest is still empty.</summary>
    public void AddWave() => _waves.AddRange(_waves[^1].Count > 0 ? [[]] : []);

    /// <summary>Adds a sequence's next token to the wave, and takes a slot for it from its pages.</summary>
    public void Add(int id, int position, PageList[] pages, int state, bool isOutput)
    {
        // A later row of the same sequence may push a page out of the window, so each row borrows its own.
        _borrowed.Add([.. pools.Zip(pages, Extended)]);
        _waves[^1].Add(state);
        Add(id, position, Array.ConvertAll(_borrowed[^1], list => list.Pages), isOutput);
    }

    /// <summary>
    /// Adds a token of a model that has no recurrent state. In each pool it attends to the given pages, whose last slot
    /// is its own.
    /// </summary>
    public void Add(int id, int position, List<Page>[] pages, bool isOutput)
    {
        if (isOutput)
        {
            _batch.Outputs.Add(_tables.Count);
        }

        _batch.Ids.Add(id);
        _batch.Positions.Add(position);
        _tables.Add(pages);
    }

    /// <summary>
    /// Adds outputs for the guesses at what follows a sequence's latest row. They use the free slots of its last pages
    /// without taking them, so a wrong guess needs no undoing.
    /// </summary>
    public void AddDraft(int[] draft, int position, PageList[] pages)
    {
        for (int i = 1; i <= draft.Length; i++)
        {
            Add(draft[i - 1], position + i, Array.ConvertAll(pages, list => list.With(i)), isOutput: true);
        }
    }

    /// <summary>Adds the output row of a sequence that has its slot already, and takes no other in this pass.</summary>
    public void AddLatest(Sequence sequence)
    {
        _waves[^1].Add(sequence.State);
        Add(sequence.NextInput, sequence.Position, Array.ConvertAll(sequence.Pages, list => list.Pages), true);
    }

    /// <summary>Runs the pass, and gives the [outputs, vocabulary] that the engine owns.</summary>
    public Tensor Logits(Decoder model, SamplerCache cache, Upload upload)
    {
        Tensor logits = model.Engine.Buffer("logits", Outputs, model.Config.Vocabulary);
        model.Output.Forward(model.Engine, Run(model, cache, upload), logits);
        return logits;
    }

    /// <summary>The final hidden states of the output rows. The engine owns them.</summary>
    public Tensor Run(Decoder model, SamplerCache cache, Upload upload)
    {
        static int Slot(Page last) => (last.Index * CacheLayer.PageSize) + last.Count - 1;
        _batch.Cache = new CachePlaces(
            cache,
            pools.ByWindow((pool, _) => new CacheSlots([.. _tables.Select(row => Slot(row[pool][^1]))], upload)),
            pools.ByWindow((pool, window) => new PageTable([.. _tables.Select(row => row[pool])], upload, window)),
            new CacheSlots([.. _waves.SelectMany(wave => wave)], upload),
            upload)
        {
            Waves = _waves.Count > 1 ? [.. _waves.Select(wave => new CacheSlots([.. wave], upload))] : null,
        };
        Tensor hidden = model.Forward(_batch);
        foreach ((PagePool pool, PageList list) in _borrowed.SelectMany(row => pools.Zip(row)))
        {
            pool.End(list);
        }

        return hidden;
    }

    private static PageList Extended(PagePool pool, PageList own)
    {
        var list = new PageList();
        pool.Take(own);
        pool.Borrow(list, own.Pages);
        return list;
    }
}
