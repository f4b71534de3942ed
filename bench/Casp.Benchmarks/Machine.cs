using System.Diagnostics;
using System.Runtime.InteropServices;
using Casp.Backend;
using Casp.Backend.Cpu;
using static TorchSharp.torch;

namespace Casp.Benchmarks;

/// <summary>What the benchmarks need to know of the processor and of this process's memory.</summary>
internal static unsafe class Machine
{
    private const int TrimThreshold = -1;
    private const int MmapMax = -4;

    public static long PeakBytes
    {
        get
        {
            using var process = Process.GetCurrentProcess();
            return process.PeakWorkingSet64;
        }
    }

    public static string Describe(Engine engine)
    {
        string? name = (File.Exists("/proc/cpuinfo") ? File.ReadLines("/proc/cpuinfo") : [])
            .FirstOrDefault(line => line.StartsWith("model name", StringComparison.Ordinal))?.Split(':')[^1].Trim();
        return $"{name ?? RuntimeInformation.ProcessArchitecture.ToString()}, {Threads.Count} threads; {engine}";
    }

    /// <summary>Stops glibc handing freed memory back, which costs page faults. False with another allocator.</summary>
    public static bool KeepFreedMemory()
    {
        if (!NativeLibrary.TryLoad("libc.so.6", out nint libc))
        {
            return false;
        }

        var mallopt = (delegate* unmanaged<int, int, int>)NativeLibrary.GetExport(libc, "mallopt");
        return mallopt(MmapMax, 0) == 1 && mallopt(TrimThreshold, -1) == 1;
    }

    /// <summary>GFLOPS of a square product: the best of several runs, by libtorch and by our own kernel.</summary>
    public static double ProductRate(Engine engine, int size)
    {
        using var scope = NewDisposeScope();
        Tensor a = rand(size, size).to_type(engine.Type), b = a.clone(), product = a.clone();
        Threads.HandBack();
        Action[] ways =
        [
            () => product.SetProduct(a, b),
            () => product.SetProduct(a, b.t()),
            () => engine.Kernels.Project(a, b, product),
        ];
        return 2 * Math.Pow(size, 3) / ways.SelectMany(way => Enumerable.Repeat(way, 5)).Min(Clock.Time) / 1e9;
    }
}
