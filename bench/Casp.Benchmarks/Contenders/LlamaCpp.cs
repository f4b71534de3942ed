using System.Runtime.InteropServices;
using LLama;
using LLama.Common;
using LLama.Native;

namespace Casp.Benchmarks.Contenders;

/// <summary>Loads llama.cpp, through LLamaSharp.</summary>
internal static class LlamaCpp
{
    static LlamaCpp() => NativeLibraryConfig.All.WithLogCallback((level, message) =>
    {
        if (level == LLamaLogLevel.Error)
        {
            Console.Error.Write(message);
        }
    });

    /// <summary>LLamaSharp's Linux build relies on the system for OpenMP.</summary>
    public static bool IsAvailable => !OperatingSystem.IsLinux() || NativeLibrary.TryLoad("libgomp.so.1", out _);

    /// <summary>Settings for the CPU, with as many threads as libtorch has.</summary>
    public static ModelParams Parameters(string path) => new(path)
    {
        GpuLayerCount = 0,
        Threads = TorchSharp.torch.get_num_threads(),
        BatchThreads = TorchSharp.torch.get_num_threads(),
    };

    public static void Decode(LLamaContext context, LLamaBatch batch)
    {
        if (context.Decode(batch) is not DecodeResult.Ok and var result)
        {
            throw new InvalidOperationException($"llama.cpp could not decode: {result}.");
        }
    }
}
