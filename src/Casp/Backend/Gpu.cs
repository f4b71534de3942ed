using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using System.Text;

namespace Casp.Backend;

/// <summary>What NVIDIA's driver says of a device. TorchSharp reports none of this.</summary>
/// <param name="Name">Its model.</param>
/// <param name="Id">The same in every process, whichever devices each may see.</param>
/// <param name="Generation">The major number of its compute capability.</param>
/// <param name="Free">Its free bytes when this process first asked, since libtorch keeps what it once took.</param>
/// <param name="Total">All its bytes.</param>
internal sealed unsafe record Gpu(string Name, Guid Id, int Generation, long Free, long Total)
{
    private const int GenerationAttribute = 75;

    private static readonly ConcurrentDictionary<int, Gpu?> Known = [];

    /// <summary>The device that <c>auto</c> and <c>cuda</c> stand for. Each job of a study has its own.</summary>
    public static int Preferred { get; set; }

    public bool HasBf16 => Generation >= 8;

    /// <summary>Takes libtorch's number of a device. Null if the driver does not answer, as on AMD's ROCm.</summary>
    public static Gpu? At(int index) => Known.GetOrAdd(index, Ask);

    private static Gpu? Ask(int index)
    {
        if (!NativeLibrary.TryLoad(OperatingSystem.IsWindows() ? "nvcuda.dll" : "libcuda.so.1", out nint driver))
        {
            return null;
        }

        nint Function(string name) => NativeLibrary.GetExport(driver, name);
        byte* name = stackalloc byte[256];
        (int device, int generation, Guid id, nint context, long free, long total) = (0, 0, default, 0, 0, 0);

        // Every function returns 0 on success. The primary context is the one that libtorch uses too.
        bool isOpen = ((delegate* unmanaged<uint, int>)Function("cuInit"))(0) == 0
            && ((delegate* unmanaged<int*, int, int>)Function("cuDeviceGet"))(&device, index) == 0
            && ((delegate* unmanaged<byte*, int, int, int>)Function("cuDeviceGetName"))(name, 256, device) == 0
            && ((delegate* unmanaged<Guid*, int, int>)Function("cuDeviceGetUuid"))(&id, device) == 0
            && ((delegate* unmanaged<int*, int, int, int>)Function("cuDeviceGetAttribute"))(
                &generation, GenerationAttribute, device) == 0
            && ((delegate* unmanaged<nint*, int, int>)Function("cuDevicePrimaryCtxRetain"))(&context, device) == 0
            && ((delegate* unmanaged<nint, int>)Function("cuCtxPushCurrent_v2"))(context) == 0;
        if (!isOpen)
        {
            return null;
        }

        int status = ((delegate* unmanaged<long*, long*, int>)Function("cuMemGetInfo_v2"))(&free, &total);
        _ = ((delegate* unmanaged<nint*, int>)Function("cuCtxPopCurrent_v2"))(&context);
        string text = Encoding.UTF8.GetString(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(name));
        return status == 0 ? new Gpu(text, id, generation, free, total) : null;
    }
}
