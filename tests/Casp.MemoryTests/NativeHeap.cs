using System.Runtime.InteropServices;

// The heap is that of the whole process, so no two of these tests may run at once.
[assembly: CollectionBehavior(DisableTestParallelization = true)]

namespace Casp.MemoryTests;

/// <summary>
/// What glibc's allocator has handed out, which covers tensors and scalars and leaves out managed garbage.
/// </summary>
internal static unsafe class NativeHeap
{
    private static readonly nint MallInfo =
        NativeLibrary.TryLoad("libc.so.6", out nint libc)
            && NativeLibrary.TryGetExport(libc, "mallinfo2", out nint found)
            ? found
            : 0;

    /// <summary>Megabytes in use. Skips the calling <c>SkippableFact</c> where glibc 2.33 is absent.</summary>
    public static double Megabytes()
    {
        Skip.If(MallInfo == 0, "Measuring native memory needs glibc.");
        Info info = ((delegate* unmanaged<Info>)MallInfo)();

        // The fields hblkhd (mapped) and uordblks (in the heaps).
        return (info.Fields[4] + info.Fields[7]) / 1e6;
    }

    private struct Info
    {
        public fixed long Fields[10];
    }
}
