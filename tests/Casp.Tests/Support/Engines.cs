using Casp.Backend;
using Casp.Backend.Cpu;
using Casp.Backend.Tensors;
using static TorchSharp.torch;

namespace Casp.Testing;

/// <summary>Each set of kernels by name. Any processor runs all three, if need be in software.</summary>
internal static class Engines
{
    public static readonly string[] Names = ["avx512", "portable", "tensors"];

    public static Engine Create(string kernels = "portable", bool bf16 = false) => new(
        CPU,
        bf16 ? ScalarType.BFloat16 : ScalarType.Float32,
        (kernels, bf16) switch
        {
            ("avx512", false) => new CpuKernels<Lanes512, float>(),
            ("avx512", true) => new CpuKernels<Lanes512, ushort>(),
            ("portable", false) => new CpuKernels<Lanes, float>(),
            ("portable", true) => new CpuKernels<Lanes, ushort>(),
            _ => new TensorKernels(),
        });
}
