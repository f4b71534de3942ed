using System.Runtime.InteropServices;
using Casp.Backend.Cpu;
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

    /// <summary>What it says of the vector instructions that it was built for.</summary>
    public static string Instructions => Marshal.PtrToStringUTF8(NativeApi.llama_print_system_info())!
        .Replace(" = 1 |", "", StringComparison.Ordinal).Trim();

    /// <summary>To Q8_0, or else to bf16.</summary>
    public static void Convert(string source, string target, bool q8)
    {
        // The defaults come from the library, which only this class loads.
        NativeApi.llama_empty_call();
        LLamaModelQuantizeParams parameters = LLamaModelQuantizeParams.Default();
        parameters.ftype = q8 ? LLamaFtype.MOSTLY_Q8_0 : LLamaFtype.MOSTLY_BF16;
        if (NativeApi.llama_model_quantize(source, target, ref parameters) != 0)
        {
            throw new InvalidOperationException($"llama.cpp could not convert the model to {parameters.ftype}.");
        }
    }

    /// <summary>Settings for the CPU, with as many threads as our kernels have.</summary>
    public static ModelParams Parameters(string path) => new(path)
    {
        GpuLayerCount = 0,
        Threads = Threads.Count,
        BatchThreads = Threads.Count,
    };

    public static void Decode(LLamaContext context, LLamaBatch batch)
    {
        if (context.Decode(batch) is not DecodeResult.Ok and var result)
        {
            throw new InvalidOperationException($"llama.cpp could not decode: {result}.");
        }
    }
}
