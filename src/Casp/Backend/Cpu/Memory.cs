using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>Raw memory for the kernels: a tensor's own, and scratch space for each thread.</summary>
internal static unsafe class Memory
{
    [ThreadStatic]
    private static float[]?[]? _scratch;

    /// <summary>Rounds up to whole registers of the widest kind.</summary>
    public static int Pad(int count) => (count + 15) & ~15;

    /// <summary>The first element of a contiguous CPU tensor. Valid for as long as the tensor lives.</summary>
    public static T* Address<T>(this Tensor tensor)
        where T : unmanaged
    {
        if (tensor.ElementSize != sizeof(T))
        {
            throw new ArgumentException($"A kernel for {typeof(T).Name} was given {tensor.dtype}.", nameof(tensor));
        }

        // A span cannot cover 2 GiB, so a larger tensor is reached through its first row.
        using Tensor? firstRow = tensor.NumberOfElements * sizeof(T) > int.MaxValue ? tensor.narrow(0, 0, 1) : null;
        return (T*)Unsafe.AsPointer(ref MemoryMarshal.GetReference((firstRow ?? tensor).bytes));
    }

    /// <summary>
    /// This thread's scratch space, aligned to a cache line, with arbitrary contents. Valid until the thread asks for
    /// the same <paramref name="slot"/> again. Tasks use slots 0 and 1; slot 2 is for what a kernel's tasks share.
    /// </summary>
    public static float* Scratch(int count, int slot = 0)
    {
        ref float[]? array = ref (_scratch ??= new float[]?[3])[slot];
        if (array is null || array.Length < count + 16)
        {
            array = GC.AllocateUninitializedArray<float>(count + (count / 2) + 16, pinned: true);
        }

        return (float*)(((nint)Unsafe.AsPointer(ref array[0]) + 63) & ~63);
    }

    /// <summary>target[to[i]] = source[from[i]], for rows of two fp32 or two bf16 matrices.</summary>
    public static void CopyRows(Tensor source, int[] from, Tensor target, int[] to)
    {
        static nint Start(Tensor matrix) =>
            matrix.ElementSize == 4 ? (nint)matrix.Address<float>() : (nint)matrix.Address<ushort>();
        (nint first, nint second, long bytes) = (Start(source), Start(target), source.size(1) * source.ElementSize);
        Threads.For(from.Length, bytes, i =>
            Buffer.MemoryCopy((byte*)first + (from[i] * bytes), (byte*)second + (to[i] * bytes), bytes, bytes));
    }

    public static void Clear(float* values, int count) => new Span<float>(values, count).Clear();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float Read<T>(T* source)
        where T : unmanaged =>
        typeof(T) == typeof(float) ? *(float*)source : BitConverter.Int32BitsToSingle(*(ushort*)source << 16);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Write<T>(float value, T* target)
        where T : unmanaged
    {
        if (typeof(T) == typeof(float))
        {
            *(float*)target = value;
            return;
        }

        uint bits = BitConverter.SingleToUInt32Bits(value);
        *(ushort*)target = (ushort)((bits + 0x7FFF + ((bits >> 16) & 1)) >> 16);
    }
}
