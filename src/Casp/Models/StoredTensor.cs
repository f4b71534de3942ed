using Microsoft.Win32.SafeHandles;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>A tensor in a safetensors file, not yet read.</summary>
internal sealed record StoredTensor(string Path, string Name, string TypeName, long[] Shape, long Offset)
{
    /// <summary>
    /// Elements that are moved at a time, so that loading and saving need no second copy of anything.
    /// </summary>
    public const long Chunk = 1 << 22;

    public static IReadOnlyDictionary<string, ScalarType> Types { get; } = new Dictionary<string, ScalarType>
    {
        ["F64"] = ScalarType.Float64,
        ["F32"] = ScalarType.Float32,
        ["F16"] = ScalarType.Float16,
        ["BF16"] = ScalarType.BFloat16,
    };

    public ScalarType Type => Types.TryGetValue(TypeName, out ScalarType type)
        ? type
        : throw new InputException($"{Path}: {Name} is stored as {TypeName}. Casp reads F32, BF16 and F16 weights.");

    public long Length => Shape.Aggregate(1L, (product, size) => checked(product * size));

    /// <summary>The room that it takes in its file, which is known also for a type that Casp cannot read.</summary>
    public long Bytes { get; init; }

    public static int SizeOf(ScalarType type) => type switch
    {
        ScalarType.Float64 => 8,
        ScalarType.Float32 => 4,
        _ => 2,
    };

    /// <summary>Some of its rows, as a tensor of their own.</summary>
    public StoredTensor Rows(long first, long count) =>
        this with { Shape = [count, .. Shape[1..]], Offset = Offset + (first * (Length / Shape[0]) * SizeOf(Type)) };

    /// <summary>A new fp32 CPU tensor, which the caller disposes.</summary>
    public Tensor Read()
    {
        Tensor tensor = empty(Shape, ScalarType.Float32, CPU);
        CopyTo(tensor);
        return tensor;
    }

    /// <summary>Reads into a contiguous tensor of the same shape, of any type and on any device.</summary>
    public void CopyTo(Tensor target)
    {
        RequireShape(target.shape);
        using SafeFileHandle file = File.OpenHandle(Path);
        for (long start = 0; start < Length; start += Chunk)
        {
            using var scope = NewDisposeScope();
            target.view(-1).narrow(0, start, Math.Min(Chunk, Length - start)).copy_(ReadChunk(file, start));
        }
    }

    public void RequireShape(long[] shape)
    {
        if (!Shape.SequenceEqual(shape))
        {
            throw new InputException(
                $"{Path}: {Name} has the shape [{string.Join(", ", Shape)}], but the model's config asks for "
                + $"[{string.Join(", ", shape)}].");
        }
    }

    public bool HasSameValues(StoredTensor other)
    {
        using SafeFileHandle mine = File.OpenHandle(Path), theirs = File.OpenHandle(other.Path);
        bool same = Shape.SequenceEqual(other.Shape) && Type == other.Type;
        for (long start = 0; same && start < Length; start += Chunk)
        {
            using var scope = NewDisposeScope();
            same = ReadChunk(mine, start).bytes.SequenceEqual(other.ReadChunk(theirs, start).bytes);
        }

        return same;
    }

    private Tensor ReadChunk(SafeFileHandle file, long start)
    {
        Tensor chunk = empty([Math.Min(Chunk, Length - start)], Type, CPU);
        Span<byte> bytes = chunk.bytes;
        for (long offset = Offset + (start * SizeOf(Type)); !bytes.IsEmpty;)
        {
            int read = RandomAccess.Read(file, bytes, offset);
            bytes = read > 0 ? bytes[read..] : throw new InputException($"{Path} was cut short while it was read.");
            offset += read;
        }

        return chunk;
    }
}
