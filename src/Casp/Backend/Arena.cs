using System.Runtime.InteropServices;
using Casp.Backend.Cpu;
using TorchSharp;
using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>
/// Allocates long-lived tensors side by side, so that Linux can back them with huge pages: with small ones, streaming
/// the weights is bound by address translation. The process's allocator is left as it is.
/// </summary>
internal sealed unsafe class Arena(Device device) : IDisposable
{
    private const long SlabLength = 1 << 25;
    private const long HugePage = 1 << 21;
    private const int AdviseHugePages = 14;

    private static readonly nint Advise = OperatingSystem.IsLinux()
        && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "madvise", out nint found) ? found : 0;

    private readonly Dictionary<ScalarType, (Tensor Slab, long Used)> _open = [];

    /// <summary>A vector of its own with arbitrary contents, which the caller disposes.</summary>
    public static Tensor Allocate(long length, ScalarType type, Device device)
    {
        Tensor vector = empty([length], type, device).DetachFromDisposeScope();
        long bytes = length * vector.ElementSize;
        if (Advise != 0 && device.type == DeviceType.CPU && bytes >= 2 * HugePage)
        {
            long start = vector.ElementSize == 4 ? (long)vector.Address<float>() : (long)vector.Address<ushort>();
            long first = (start + HugePage - 1) & -HugePage;
            long end = (start + bytes) & -HugePage;

            // Only advice: where it is refused, small pages work too.
            _ = ((delegate* unmanaged<long, long, int, int>)Advise)(first, end - first, AdviseHugePages);
        }

        return vector;
    }

    /// <summary>A tensor with arbitrary contents, which the caller disposes. It may outlive the arena.</summary>
    public Tensor Take(long[] shape, ScalarType type)
    {
        long length = shape.Aggregate((a, b) => a * b);
        if (device.type != DeviceType.CPU || length > SlabLength / 4)
        {
            using Tensor own = Allocate(length, type, device);
            return own.view(shape).DetachFromDisposeScope();
        }

        if (!_open.TryGetValue(type, out (Tensor Slab, long Used) open) || open.Used + length > SlabLength)
        {
            open.Slab?.Dispose();
            open = (Allocate(SlabLength, type, device), 0);
        }

        _open[type] = (open.Slab, open.Used + ((length + 63) & ~63));
        using Tensor part = open.Slab.narrow(0, open.Used, length);
        return part.view(shape).DetachFromDisposeScope();
    }

    public Tensor TakeZeros(long[] shape)
    {
        // Unlike other operations in place, zero_ returns a second handle, which the scope frees.
        using var scope = NewDisposeScope();
        Tensor tensor = Take(shape, ScalarType.Float32);
        tensor.zero_();
        return tensor;
    }

    public void Dispose()
    {
        foreach ((Tensor slab, _) in _open.Values)
        {
            slab.Dispose();
        }
    }
}
