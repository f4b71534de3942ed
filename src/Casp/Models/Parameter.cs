using Casp.Backend;
using Casp.Backend.Cpu;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>Consecutive rows of a parameter that a checkpoint stores as one tensor.</summary>
internal sealed record Part(string Name, long Start, long Rows)
{
    /// <summary>If these are only some of the stored tensor's rows, how many come before them.</summary>
    public long Skipped { get; init; }
}

/// <summary>
/// A weight. Projections of the same input are stacked into one, so that they are one matrix product; its
/// <see cref="Parts"/> keep their own names in files. Describing it allocates nothing.
/// </summary>
internal sealed class Parameter
{
    private Tensor? _value;
    private bool _borrowed;
    private bool _ownsInt8;
    private Action<Tensor>? _keepShare;

    /// <summary><paramref name="columns"/> are the dimensions after the rows; a vector has none.</summary>
    public Parameter(IEnumerable<(string Name, int Rows)> parts, params long[] columns)
    {
        List<Part> stacked = [];
        long rows = 0;
        foreach ((string name, int count) in parts)
        {
            stacked.Add(new Part(name, rows, count));
            rows += count;
        }

        Parts = stacked;
        Shape = [rows, .. columns];
    }

    public IReadOnlyList<Part> Parts { get; }

    public long[] Shape { get; }

    public long Length => Shape.Aggregate((a, b) => a * b);

    /// <summary>Whether it is fp32 whatever the compute type, as the weights of norms are.</summary>
    public bool IsFloat { get; init; }

    /// <summary>The value that an untrained model starts it with, if it does not start at random.</summary>
    public double? Neutral { get; init; }

    /// <summary>Whether it is stored with the weights but never trained.</summary>
    public bool IsConstant { get; init; }

    public bool IsAdapter { get; init; }

    /// <summary>Whether it is a linear layer's weight, which can be held in 8 bits.</summary>
    public bool IsLinear { get; init; }

    /// <summary>
    /// The weight in 8 bits: a copy for the sampler, or with <see cref="IsOnlyInt8"/> all that is kept.
    /// </summary>
    public Int8Matrix? Int8 { get; private set; }

    /// <summary>If so, it has no <see cref="Value"/>.</summary>
    public bool IsOnlyInt8 => Int8 is not null && _value is null;

    /// <summary>Whether products with it round their inputs to 8 bits too, as only the sampler's do.</summary>
    public bool RoundsInputs { get; private set; }

    /// <summary>What the model computes with.</summary>
    public Tensor Value => _value ?? throw new InvalidOperationException($"{Parts[0].Name} is not loaded.");

    /// <summary>
    /// The fp32 weight, if it is trained and not sharded. In fp32 compute it is <see cref="Value"/> itself.
    /// </summary>
    public Tensor? Master { get; private set; }

    /// <summary>fp32, if it is trained.</summary>
    public Tensor? Gradient { get; private set; }

    /// <summary>The bf16 copy of a trained weight, if there is one.</summary>
    public Tensor? Copy => Master is null || ReferenceEquals(Master, _value) ? null : _value;

    public long[] ShapeOf(Part part) => [part.Rows, .. Shape[1..]];

    /// <summary>Allocates, with arbitrary contents until <see cref="Fill"/>.</summary>
    public void Allocate(Arena arena, ScalarType type, bool trained)
    {
        type = IsFloat ? ScalarType.Float32 : type;
        _value = arena.Take(Shape, type);
        if (trained && _keepShare is null)
        {
            Master = type == ScalarType.Float32 ? _value : arena.Take(Shape, ScalarType.Float32);
            Gradient = arena.TakeZeros(Shape);
        }
    }

    /// <summary>Allocates a frozen weight that is kept in 8 bits.</summary>
    public void AllocateInt8(Arena arena)
    {
        Int8 = new Int8Matrix(arena, (int)Shape[0], (int)Shape[1]);
        _ownsInt8 = true;
    }

    /// <summary>
    /// In place of allocating: borrows the other's weight. If it is <paramref name="quantised"/>, products use the
    /// other's 8-bit weight, or else a copy that <see cref="Quantise"/> fills.
    /// </summary>
    public void Mirror(Parameter other, Arena arena, bool quantised)
    {
        Borrow(other);
        RoundsInputs = quantised;
        if (quantised && Int8 is null)
        {
            AllocateInt8(arena);
        }
    }

    /// <summary>Brings the 8-bit copy up to date, if there is one.</summary>
    public void Quantise()
    {
        if (_ownsInt8)
        {
            Int8!.Write(0, Value);
        }
    }

    /// <summary>
    /// Before allocating: leaves the master weights to the ranks' shares, and takes a gradient of zeros that may share
    /// its memory with those of other stages. <paramref name="keepShare"/> sees the fp32 weight whenever it is filled.
    /// </summary>
    public void Shard(Tensor gradient, Action<Tensor> keepShare)
    {
        Gradient = gradient;
        _keepShare = keepShare;
    }

    /// <summary>In place of allocating: copies an adapter as it is now, and borrows any other weight.</summary>
    public void FreezeFrom(Parameter other)
    {
        if (IsAdapter)
        {
            _value = other.Value.clone().DetachFromDisposeScope();
            _borrowed = false;
            Int8 = null;
        }
        else
        {
            Borrow(other);
        }
    }

    /// <summary>Has each part written, at the highest precision that is kept.</summary>
    public void Fill(Action<Part, Tensor> write)
    {
        if (IsOnlyInt8)
        {
            FillInt8(write);
            return;
        }

        // A sharded weight passes through its gradient, which is fp32 and not yet in use.
        Tensor whole = _keepShare is null ? Master ?? Value : Gradient!;
        using var scope = NewDisposeScope();
        foreach (Part part in Parts)
        {
            using var inner = NewDisposeScope();
            write(part, whole.narrow(0, part.Start, part.Rows));
        }

        Copy?.copy_(whole);
        if (_keepShare is not null)
        {
            Value.copy_(whole);
            _keepShare(whole);
            whole.zero_();
        }
    }

    /// <summary>The parts of a tensor of this shape, by default the weight itself, for writing.</summary>
    public IEnumerable<NamedTensor> Split(Tensor? whole = null) => Parts.Select(part =>
        new NamedTensor(part.Name, ShapeOf(part), () => (whole ?? Master ?? Value).narrow(0, part.Start, part.Rows))
        {
            IsReserved = whole is null && _keepShare is not null,
        });

    /// <summary>Called by the decoder, which owns all its parameters.</summary>
    public void Free()
    {
        if (!_borrowed)
        {
            _value?.Dispose();
        }

        Master?.Dispose();
        Gradient?.Dispose();
        if (_ownsInt8)
        {
            Int8?.Dispose();
        }
    }

    private void Borrow(Parameter other)
    {
        _value = other._value;
        _borrowed = true;
        Int8 = other.Int8;
    }

    /// <summary>A few rows at a time, so that the whole weight is never in memory in a wider type.</summary>
    private void FillInt8(Action<Part, Tensor> write)
    {
        long most = Math.Clamp(StoredTensor.Chunk / Shape[1], 1, Shape[0]);
        using Tensor buffer = empty([most, Shape[1]], ScalarType.Float32, CPU);
        foreach (Part part in Parts)
        {
            for (long skipped = 0; skipped < part.Rows; skipped += most)
            {
                using var scope = NewDisposeScope();
                var some = new Part(part.Name, part.Start + skipped, Math.Min(most, part.Rows - skipped));
                Tensor rows = buffer.narrow(0, 0, some.Rows);
                write(some with { Skipped = skipped }, rows);
                Int8!.Write((int)some.Start, rows);
            }
        }
    }
}
