using System.Diagnostics;
using System.Globalization;
using System.Runtime.InteropServices;
using Casp.Backend;
using Casp.Backend.Cpu;

// The simulator's counters belong to the whole process.
[assembly: CollectionBehavior(DisableTestParallelization = true)]

namespace Casp.GpuTests;

/// <summary>What the device has done since the simulator was last reset. The peak is in bytes.</summary>
internal readonly record struct Counts(long Launches, long Bytes, long Synchronisations, long Peak);

/// <summary>Builds the simulator, makes it the libtorch of this process and its children, and steers it.</summary>
internal static unsafe class SimulatedGpu
{
    public const long Memory = 16_000_000_000;

    private const string HeadersVariable = "CASP_TORCH_HEADERS";

    private static readonly Lazy<nint> Library = new(Load);

    public static Counts Counts
    {
        get
        {
            Counts counts;
            ((delegate* unmanaged<Counts*, void>)Export("counts"))(&counts);
            return counts;
        }
    }

    public static long LiveBytes => ((delegate* unmanaged<long>)Export("live_bytes"))();

    /// <summary>How often each operator has been launched.</summary>
    public static Dictionary<string, long> Launches =>
        Marshal.PtrToStringUTF8(((delegate* unmanaged<nint>)Export("launches"))())!
            .Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => line.Split(' '))
            .ToDictionary(words => words[0], words => long.Parse(words[1], CultureInfo.InvariantCulture));

    /// <summary>Every test starts with this. It skips the test if the simulator cannot be built here.</summary>
    /// <param name="memory">The bytes that each device has.</param>
    /// <param name="shapesOnly">Whether operators skip their arithmetic, so that a large model can be counted.</param>
    public static void Reset(long memory = Memory, bool shapesOnly = false)
    {
        Skip.IfNot(
            OperatingSystem.IsLinux() && Directory.Exists(Environment.GetEnvironmentVariable(HeadersVariable)),
            $"The simulated GPU needs Linux, and PyTorch 2.10's include folder in {HeadersVariable}.");
        Programs.Find("c++");
        ((delegate* unmanaged<long, int, void>)Export("reset"))(memory, shapesOnly ? 1 : 0);
    }

    public static ulong Address(TorchSharp.torch.Tensor tensor) =>
        ((delegate* unmanaged<nint, ulong>)Export("address"))(tensor.Handle);

    /// <summary>Has an operator run out of memory once, at its launch with this number, counted from now.</summary>
    public static void Fail(string name, long launch)
    {
        fixed (byte* text = System.Text.Encoding.UTF8.GetBytes(name + '\0'))
        {
            ((delegate* unmanaged<byte*, long, void>)Export("fail"))(text, launch);
        }
    }

    /// <summary>Runs a process to its end, and gives the devices that it and each of its children have used.</summary>
    public static (Command Command, string[] Devices) Watch(ProcessStartInfo start)
    {
        using var log = new TempFolder();
        start.Environment["SIMULATED_GPU_LOG"] = log.Root;
        Command command = Command.Spawn(start);
        static string Used(string file) =>
            string.Join('+', File.ReadLines(file).Index().Where(peak => peak.Item != "0").Select(peak => peak.Index));

        return (command, [.. Directory.GetFiles(log.Root).Select(Used).Order()]);
    }

    private static nint Export(string name) => NativeLibrary.GetExport(Library.Value, "simulator_" + name);

    private static nint Load()
    {
        string source = Repository.Path("tools/simulated-gpu");
        string hash = StoredFormat.Hash(string.Concat(Directory.GetFiles(source).Order().Select(File.ReadAllText)));
        string folder = Path.Combine(AppContext.BaseDirectory, "simulated-gpu", hash[..16]);
        if (!File.Exists(Path.Combine(folder, "torch/lib/libtorch.so")))
        {
            Command build = Command.Spawn(Programs.StartInfo(
                "bash", Path.Combine(source, "build"), Environment.GetEnvironmentVariable(HeadersVariable)!,
                Path.Combine(AppContext.BaseDirectory, "runtimes/linux-x64/native"), folder));
            Assert.True(build.Exit == 0, build.Error);
        }

        Environment.SetEnvironmentVariable(OwnLibTorch.Variable, folder);
        Environment.SetEnvironmentVariable("OMP_NUM_THREADS", "1");
        LibTorch.Load();
        Threads.Count = Threads.Default = 1;
        return NativeLibrary.Load(Path.Combine(folder, "torch/lib/libtorch_cuda.so"));
    }
}
