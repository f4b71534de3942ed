using Casp.Backend;
using TorchSharp;
using static TorchSharp.torch;

namespace Casp.Models.Blocks;

/// <summary>The bytes for each token that training needs in a block.</summary>
/// <param name="Kept">From its forward pass until its backward pass.</param>
/// <param name="Scratch">While it works. Blocks of one type share these.</param>
internal readonly record struct TokenBytes(long Kept, long Scratch)
{
    /// <summary>Kept for the whole pass, even where activations are recomputed.</summary>
    public long Lasting { get; init; }
}

/// <summary>
/// A function from [rows, width] to [rows, width], such as attention or an MLP. A block owns its weights, its forward
/// and backward pass, its past in the sampler and the account of its memory. Its tensors are in the compute type.
/// </summary>
internal abstract class Block
{
    /// <summary>Its number among the model's blocks, which names its memory. The decoder sets it.</summary>
    public int Index { get; set; }

    public abstract IEnumerable<Parameter> Parameters { get; }

    /// <summary>How many numbers it keeps for each token in an <see cref="ActivationCache"/>.</summary>
    public virtual long CachedWidth => Parameters.Where(each => each.IsLinear).Sum(each => each.Shape[0]);

    /// <summary>The sizes, in floats, of the recurrent states that it keeps for each sequence.</summary>
    protected virtual int[] StateFloats => [];

    /// <summary>With no <paramref name="output"/>, it may stop once it has what its backward pass needs.</summary>
    public abstract void Forward(Pass pass, Tensor input, Tensor? output);

    /// <summary>Turns the output's gradient into the input's, in place, and adds to those of its weights.</summary>
    public abstract void Backward(Pass pass, Tensor input, Tensor gradient);

    /// <summary><paramref name="size"/> is the bytes of a number in the compute type.</summary>
    public abstract TokenBytes Memory(long size);

    /// <summary>What the sampler must keep for it.</summary>
    public virtual CacheNeeds Needs(long size) => CacheNeeds.None with { StateBytes = 4L * StateFloats.Sum() };

    /// <summary>Whether it computes otherwise for sequences that may reach this length, as LongRoPE does.</summary>
    public virtual bool IsLong(int longest) => false;

    /// <summary>Lets sequences go on from the states of others, and <paramref name="fresh"/> ones from none.</summary>
    public void CopyStates(SamplerCache cache, Upload.Staged from, Upload.Staged to, Upload.Staged fresh)
    {
        for (int which = 0; which < StateFloats.Length; which++)
        {
            using var scope = NewDisposeScope();
            using Scalar zero = 0;
            Tensor states = States(cache, which);
            states.index_copy_(0, to.On(states.device), states.index_select(0, from.On(states.device)));
            states.index_fill_(0, fresh.On(states.device), zero);
        }
    }

    /// <summary>Where the rows of a pass get their past, for one of the states in <see cref="StateFloats"/>.</summary>
    protected Recurrence Past(Pass pass, int which) => pass.Batch.Cache is CachePlaces places
        ? new(pass.Batch.Segments, States(places.Cache, which), places.States)
        : new(pass.Batch.Segments);

    /// <summary>
    /// Runs a recurrent kernel of a forward pass: once, or for each of the <see cref="CachePlaces.Waves"/> in turn. The
    /// kernel gets a function that gives the rows at work of any tensor.
    /// </summary>
    protected void Recur(Pass pass, int which, Action<Func<Tensor, Tensor>, Recurrence> kernel)
    {
        Recurrence past = Past(pass, which);
        if (pass.Batch.Cache?.Waves is not CacheSlots[] waves)
        {
            kernel(tensor => tensor, past);
            return;
        }

        int start = 0;
        foreach (CacheSlots wave in waves)
        {
            using var scope = NewDisposeScope();
            kernel(tensor => tensor.narrow(0, start, wave.Values.Length), past with { Slots = wave });
            start += wave.Values.Length;
        }
    }

    private Tensor States(SamplerCache cache, int which) => cache.States((Index << 8) + which, StateFloats[which]);
}
