using Casp.Backend;
using Casp.Backend.Cpu;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>Makes the output of a projection for the rows of one pass, in place of its product alone.</summary>
internal delegate void Projecting(Projection projection, Tensor input, Tensor output);

/// <summary>
/// The outputs of the blocks' projections for the tokens that the sampler has computed, so that an update at the same
/// weights need not multiply again. A token is known by a hash of all the text up to it. The memory is the engine's,
/// and the next cache takes it over.
/// </summary>
/// <param name="engine">Computes with the CPU's kernels.</param>
/// <param name="capacity">The most tokens. Later ones are not kept.</param>
internal sealed class ActivationCache(Engine engine, int capacity)
{
    private readonly Dictionary<ulong, int> _rows = [];
    private readonly Dictionary<Projection, Tensor> _outputs = [];
    private int _used;

    /// <summary>How many rows <see cref="Reusing"/> has found.</summary>
    public long Reused { get; private set; }

    /// <summary>The keys of a text's last tokens.</summary>
    public static IEnumerable<ulong> Keys(int[] text, int count)
    {
        ulong key = 0;
        return text.Select(id => key = Next(key, id)).ToArray()[^count..];
    }

    /// <summary>For a pass whose rows have these keys. It is null if they do not fit.</summary>
    public Projecting? Keeping(IEnumerable<ulong> keys)
    {
        (ulong[] all, int first) = ([.. keys], _used);
        if (first + all.Length > capacity)
        {
            return null;
        }

        Array.ForEach(all, key => _rows[key] = _used++);
        int[] rows = [.. Enumerable.Range(0, all.Length)], kept = [.. Enumerable.Range(first, all.Length)];
        return (projection, input, output) =>
        {
            projection.Forward(engine, input, output);
            Memory.CopyRows(output, rows, Outputs(projection), kept);
        };
    }

    /// <summary>
    /// For a pass over packed segments. It multiplies only the rows that it lacks, such as the prompts'.
    /// </summary>
    public Projecting Reusing(TokenBatch batch)
    {
        var keys = new ulong[batch.Ids.Count];
        foreach ((int row, int previous) in new Recurrence(batch.Segments).PreviousRows().Index())
        {
            keys[row] = Next(previous < 0 ? 0 : keys[previous], batch.Ids[row]);
        }

        ILookup<bool, int> byKnown = Enumerable.Range(0, keys.Length).ToLookup(row => _rows.ContainsKey(keys[row]));
        int[] known = [.. byKnown[true]], kept = [.. known.Select(row => _rows[keys[row]])];
        int[] missing = [.. byKnown[false]], packed = [.. Enumerable.Range(0, missing.Length)];
        Reused += known.Length;
        return (projection, input, output) =>
        {
            Memory.CopyRows(Outputs(projection), kept, output, known);
            if (missing.Length > 0)
            {
                Tensor someInput = engine.Buffer("missing input", missing.Length, input.size(1));
                Tensor someOutput = engine.Buffer("missing output", missing.Length, output.size(1));
                Memory.CopyRows(input, missing, someInput, packed);
                projection.Forward(engine, someInput, someOutput);
                Memory.CopyRows(someOutput, packed, output, missing);
            }
        };
    }

    private static ulong Next(ulong key, int id) => RandomStream.Seed("", (long)key, id);

    private Tensor Outputs(Projection projection) => _outputs.TryGetValue(projection, out Tensor? outputs)
        ? outputs
        : _outputs[projection] = engine.Buffer("kept outputs", capacity, projection.Width, _outputs.Count);
}
