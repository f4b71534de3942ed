using System.ComponentModel;
using System.Diagnostics;
using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;
using System.Text;
using Casp.Backend;
using Casp.Backend.Cpu;
using Casp.Backend.Tensors;
using Casp.Distributed;
using Casp.Hub;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Verifiers.Code;
using TorchSharp;

namespace Casp.Doctor;

/// <summary>One thing that Casp looked for.</summary>
/// <param name="Name">What it looked for.</param>
/// <param name="Found">What there is.</param>
/// <param name="Cure">What to do, if something is missing.</param>
internal sealed record SetupItem(string Name, string Found, string? Cure = null)
{
    public bool Ok => Cure is null;
}

/// <summary>Looks at this machine. It contacts no host, and leaves no file behind.</summary>
internal static class Setup
{
    /// <summary>What goes wrong while looking is the finding. Casp's own errors state their cures.</summary>
    public static SetupItem Look(string name, Func<(string Found, string? Cure)> look)
    {
        try
        {
            (string found, string? cure) = look();
            return new SetupItem(name, found, cure);
        }
        catch (Exception e)
        {
            Exception cause = e is TypeInitializationException ? e.InnerException! : e;
            return new SetupItem(name, "not usable", cause.Message);
        }
    }

    public static (string Found, string? Cure) Device(Engine engine, Settings settings)
    {
        string kernels = engine.Kernels is TensorKernels ? "tensor operations" : "SIMD kernels";
        string[] gpus = Gpus();
        string found = $"{engine}, {kernels}, {Threads.Count} threads"
            + (engine.Gpu is Gpu gpu ? $"; {gpu.Name} with {MemoryEstimate.Gigabytes(gpu.Free)} free" : "")
            + (gpus.Length > 0 ? $"; the driver lists {string.Join("; ", gpus)}" : "");
        return (found, gpus.Length == 0 || settings.Device == "cpu" || torch.cuda.is_available() ? null
            : $"This libtorch sees no GPU. Set {OwnLibTorch.Variable} to a Python environment with a CUDA build of "
                + $"PyTorch {OwnLibTorch.Release} that the driver supports, and check CUDA_VISIBLE_DEVICES.");
    }

    /// <summary>Everything that needs no libtorch.</summary>
    public static SetupItem[] Surroundings(Settings settings) =>
    [
        Look("memory", () => (MemoryEstimate.Gigabytes(MemoryEstimate.MachineMemory()), null)),
        Look("vectors", Vectors),
        Look("mpi", MpiLibrary),
        Look("python", () => (PythonInstall.Find(settings.Code.Python).Executable, null)),
        Look("sandbox", () =>
        {
            Sandbox.Open(settings.Code);
            return (settings.Code.Unsandboxed ? "off, by code.unsandboxed" : "bubblewrap ran a program", null);
        }),
        Look("hub cache", HubCache),
    ];

    private static (string, string?) Vectors()
    {
        string set = Avx512F.IsSupported ? "AVX-512" : Avx2.IsSupported ? "AVX2" : AdvSimd.IsSupported ? "NEON"
            : $"{Vector<byte>.Count * 8} bits";
        string found = $"{set}, {(Bf16Gemm.HardwareIsFast ? "with" : "without")} bf16 products";
        return (found, Vector256.IsHardwareAccelerated || AdvSimd.IsSupported ? null
            : "The CPU kernels are slow without AVX2. In a virtual machine, pass the host's processor type through.");
    }

    /// <summary>MPI is not initialised, which would open sockets. It tells its version without that.</summary>
    private static unsafe (string, string?) MpiLibrary()
    {
        string? chosen = Environment.GetEnvironmentVariable(Launcher.Variable) is not ("off" or "") and var path
            ? path
            : null;
        Launcher launcher =
            Launcher.Find(name => name == Launcher.Variable ? chosen : name == "SLURM_STEP_NUM_TASKS" ? "2" : null)!;
        foreach (string name in launcher.Libraries)
        {
            if (NativeLibrary.TryLoad(name, out nint library)
                && NativeLibrary.TryGetExport(library, "MPI_Get_library_version", out nint function))
            {
                // Twice the longest that MPICH may write.
                byte[] text = new byte[16384];
                int length;
                fixed (byte* start = text)
                {
                    _ = ((delegate* unmanaged<byte*, int*, int>)function)(start, &length);
                }

                string[] words = Encoding.UTF8.GetString(text).Split(',', '\n', '\0')[0]
                    .Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries);
                return ($"{string.Join(' ', words)} ({name})", null);
            }
        }

        return (chosen is null ? "not found" : $"{chosen} is no MPI library",
            "Only several ranks need it. Install Open MPI or MPICH (apt install openmpi-bin), or give the library's "
            + $"path in {Launcher.Variable}.");
    }

    private static (string, string?) HubCache()
    {
        var hub = new HubOptions(Environment.GetEnvironmentVariable);
        string existing = hub.Cache;
        while (!Path.Exists(existing) && Path.GetDirectoryName(existing) is string parent)
        {
            existing = parent;
        }

        string found = hub.Cache + (existing == hub.Cache ? "" : ", not made yet") + (hub.Offline ? ", offline" : "");
        try
        {
            File.Create(Path.Combine(existing, $".casp-{Guid.NewGuid():N}"), 1, FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return ($"{found}, not writable", "To download models, set HF_HUB_CACHE to a writable folder.");
        }

        long free = new DriveInfo(existing).AvailableFreeSpace;
        return ($"{found}, {MemoryEstimate.Gigabytes(free)} free",
            free >= 2e9 ? null : "Few models fit there. Set HF_HUB_CACHE to a folder on a larger disk.");
    }

    /// <summary>All that the machine has, since a CPU's libtorch sees none of them.</summary>
    private static string[] Gpus()
    {
        var start = new ProcessStartInfo("nvidia-smi", ["--query-gpu=name,memory.total", "--format=csv,noheader"])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        try
        {
            using Process process = Process.Start(start)!;
            Task<string> output = process.StandardOutput.ReadToEndAsync();
            if (!process.WaitForExit(TimeSpan.FromSeconds(10)))
            {
                process.Kill();
                return [];
            }

            return process.ExitCode != 0 ? [] :
            [
                .. output.Result.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
                    .CountBy(gpu => gpu).Select(kind => $"{kind.Value} × {kind.Key}"),
            ];
        }
        catch (Win32Exception)
        {
            return [];
        }
    }
}
