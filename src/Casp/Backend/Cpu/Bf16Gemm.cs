using System.Runtime.Intrinsics.X86;

namespace Casp.Backend.Cpu;

/// <summary>
/// libtorch's single-threaded micro-kernel, <c>at::native::cpublas::brgemm</c>. It uses the processor's bf16 dot
/// product, which is twice as fast as fp32 and which .NET has no intrinsic for.
/// </summary>
internal static unsafe class Bf16Gemm
{
    private static readonly nint Function =
        LibTorch.Export("_ZN2at6native7cpublas6brgemmEllllllbPKN3c108BFloat16ES5_Pfb");

    private static readonly nint Releaser = LibTorch.Export("_ZN2at6native7cpublas14brgemm_releaseEb");

    // The function aborts the process if oneDNN has been configured not to use the bf16 instructions.
    private static readonly bool Usable = HardwareIsFast && Function != 0 && Releaser != 0
        && (Environment.GetEnvironmentVariable("ONEDNN_MAX_CPU_ISA")
            ?? Environment.GetEnvironmentVariable("DNNL_MAX_CPU_ISA")) is null;

    /// <summary>AVX-512 BF16, which every processor with AMX has too. Elsewhere bf16 is emulated, and slower.</summary>
    public static bool HardwareIsFast => Avx512F.IsSupported && (X86Base.CpuId(7, 1).Eax & (1 << 5)) != 0;

    public static bool HasAmx { get; } = HardwareIsFast && (X86Base.CpuId(7, 0).Edx & (1 << 22)) != 0;

    public static bool Handles(int depth) => Usable && depth % 32 == 0;

    /// <summary>
    /// c[rows, columns] = a[rows, depth] · b, or += with <paramref name="add"/>. Each element of b holds two
    /// consecutive depths.
    /// </summary>
    public static void Multiply(
        Matrix<ushort> a, Matrix<float> b, Matrix<float> c, int rows, int depth, int columns, bool add) =>
        ((delegate* unmanaged<long, long, long, long, long, long, byte, void*, void*, void*, byte, void>)Function)(
            rows, columns, depth, a.RowStride, b.RowStride, c.RowStride, (byte)(add ? 1 : 0),
            a.Data, b.Data, c.Data, 1);

    /// <summary>
    /// Must follow a thread's products before it calls libtorch otherwise. With AMX, the micro-kernel sets up the tile
    /// registers only if it believes that it has not, and any other product of libtorch's undoes that setup. The next
    /// call would then end the process with an illegal instruction.
    /// </summary>
    public static void Release() => ((delegate* unmanaged<byte, void>)Releaser)(1);
}
