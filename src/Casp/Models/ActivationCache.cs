using Casp.Backend;
using Casp.Backend.Cpu;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>How one pass fills an <see cref="ActivationCache"/>, or draws on it.</summary>
internal interface ICachedPass
{
    /// <summary>The segments that have a row which the cache lacks.</summary>
    IReadOnlyList<Segment> Lacking { get; }

    /// <summary>Sets the output of a projection.</summary>
    void Project(Projection projection, Tensor input, Tensor output);

    /// <summary>Keeps a block's output, or else sets the rows that were kept.</summary>
    void Exchange(object owner, Tensor output);
}

/// <summary>
/// The outputs of the blocks' projections and of attention for the tokens that the sampler has computed, so that an
/// update at the same weights need not compute them again. A token is known by a hash of all the text up to it. The
/// memory is the engine's, and the next cache takes it over.
/// </summary>
/// <param name="engine">Computes with the CPU's kernels.</param>
/// <param name="capacity">The most tokens. Later ones are not kept.</param>
internal sealed class ActivationCache(Engine engine, int capacity)
{
    private readonly Dictionary<ulong, int> _rows = [];
    private readonly Dictionary<object, Tensor> _outputs = [];
    private int _used;

    /// <summary>How many rows <see cref="Reusing"/> has found.</summary>
    public long Reused { get; private set; }

    private Engine Engine => engine;

    /// <summary>The keys of a text's last tokens.</summary>
    public static IEnumerable<ulong> Keys(int[] text, int count)
    {
        ulong key = 0;
        return Array.ConvertAll(text, id => key = Next(key, id))[^count..];
    }

    /// <summary>For a decoding step whose rows have these keys. It is null if they do not fit.</summary>
    public ICachedPass? Keeping(IEnumerable<ulong> keys)
    {
        ulong[] all = [.. keys];
        return _used + all.Length > capacity ? null : new Keeper(this, Array.ConvertAll(all, k => _rows[k] = _used++));
    }

    /// <summary>
    /// For a pass over packed segments. It computes only the rows that it lacks, such as the prompts'.
    /// </summary>
    public ICachedPass Reusing(TokenBatch batch)
    {
        var keys = new ulong[batch.Ids.Count];
        foreach ((int row, int previous) in new Recurrence(batch.Segments).PreviousRows().Index())
        {
            keys[row] = Next(previous < 0 ? 0 : keys[previous], batch.Ids[row]);
        }

        int[] places = Array.ConvertAll(keys, key => _rows.GetValueOrDefault(key, -1));
        Reused += places.Count(place => place >= 0);
        return new Reuser(this, places, batch.Segments);
    }

    private static ulong Next(ulong key, int id) => RandomStream.Seed("", (long)key, id);

    private static int[] First(int count) => [.. Enumerable.Range(0, count)];

    private Tensor Kept(object owner, Tensor like) => _outputs.TryGetValue(owner, out Tensor? outputs)
        ? outputs
        : _outputs[owner] = engine.Buffer("kept outputs", capacity, like.size(1), _outputs.Count);

    /// <summary>Each row of its pass goes to a place in the cache.</summary>
    private sealed class Keeper(ActivationCache cache, int[] places) : ICachedPass
    {
        private readonly int[] _all = First(places.Length);

        public IReadOnlyList<Segment> Lacking => [];

        public void Project(Projection projection, Tensor input, Tensor output)
        {
            projection.Forward(cache.Engine, input, output);
            Exchange(projection, output);
        }

        public void Exchange(object owner, Tensor output) =>
            Memory.CopyRows(output, _all, cache.Kept(owner, output), places);
    }

    /// <summary>Each row of its pass comes from a place in the cache, unless that is −1.</summary>
    private sealed class Reuser(ActivationCache cache, int[] places, List<Segment> segments) : ICachedPass
    {
        private readonly int[] _known = Array.FindAll(First(places.Length), row => places[row] >= 0);
        private readonly int[] _missing = Array.FindAll(First(places.Length), row => places[row] < 0);
        private readonly int[] _sources = Array.FindAll(places, place => place >= 0);

        public IReadOnlyList<Segment> Lacking { get; } =
            segments.FindAll(segment => places.AsSpan(segment.Start, segment.Length).Contains(-1));

        public void Project(Projection projection, Tensor input, Tensor output)
        {
            Exchange(projection, output);
            if (_missing.Length > 0)
            {
                Tensor someInput = cache.Engine.Buffer("missing input", _missing.Length, input.size(1));
                Tensor someOutput = cache.Engine.Buffer("missing output", _missing.Length, output.size(1));
                int[] packed = First(_missing.Length);
                Memory.CopyRows(input, _missing, someInput, packed);
                projection.Forward(cache.Engine, someInput, someOutput);
                Memory.CopyRows(someOutput, packed, output, _missing);
            }
        }

        public void Exchange(object owner, Tensor output) =>
            Memory.CopyRows(cache.Kept(owner, output), _sources, output, _known);
    }
}
