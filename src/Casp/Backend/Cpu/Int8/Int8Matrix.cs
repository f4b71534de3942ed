using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>
/// A weight [rows, columns] in 8.5 bits a number, on the CPU. The tensors that it takes and fills are fp32 or bf16.
/// </summary>
internal sealed unsafe class Int8Matrix : IDisposable
{
    private readonly Tensor _memory;

    /// <summary>Its contents are arbitrary until <see cref="Write"/>.</summary>
    public Int8Matrix(Arena arena, int rows, int columns)
    {
        _memory = arena.Take([Bytes([rows, columns]) / sizeof(float) / 16, 16], ScalarType.Float32);
        Panels = new Int8Panels((byte*)_memory.Address<float>(), rows, columns);

        // The padding's results are dropped, but arbitrary scales could be slow subnormal numbers.
        float[] zeros = new float[columns];
        fixed (float* row = zeros)
        {
            for (int padding = rows; padding % Int8Panels.RowUnit != 0; padding++)
            {
                Panels.Write(padding, row);
            }
        }
    }

    /// <summary>The instructions that <see cref="Project(Tensor, Tensor)"/> uses on this processor.</summary>
    public static string Instructions => Wide ? "AVX-512"
        : AvxVnni.IsSupported ? "AVX-VNNI"
        : Avx2.IsSupported ? "AVX2"
        : Dp.IsSupported ? "Arm dot products"
        : "plain vectors";

    public Int8Panels Panels { get; }

    private static bool Wide => Vector512.IsHardwareAccelerated && Avx512BW.IsSupported;

    public static long Bytes(long[] shape) => new Int8Panels(null, (int)shape[0], (int)shape[1]).Bytes;

    /// <summary>Quantises some rows, from <paramref name="first"/> on.</summary>
    public void Write(int first, Tensor rows)
    {
        if (IsFloat(rows))
        {
            Write(first, new Matrix<float>(rows), (int)rows.size(0));
        }
        else
        {
            Write(first, new Matrix<ushort>(rows), (int)rows.size(0));
        }
    }

    /// <summary>
    /// Restores a block. <paramref name="source"/> gives the matrix's row for each of the target's, and the first
    /// <paramref name="column"/> is a multiple of 32.
    /// </summary>
    public void Read(Func<int, int> source, int column, Tensor target)
    {
        if (IsFloat(target))
        {
            Read(source, column, new Matrix<float>(target), (int)target.size(0));
        }
        else
        {
            Read(source, column, new Matrix<ushort>(target), (int)target.size(0));
        }
    }

    /// <summary>output = input · weightᵀ, with the input rounded to 8 bits too.</summary>
    public void Project(Tensor input, Tensor output)
    {
        Action<Tensor, Tensor> project =
            Wide ? Project<Dots512> : Avx2.IsSupported ? Project<Dots256> : Project<Dots128>;
        project(input, output);
    }

    public void Project<TD>(Tensor input, Tensor output)
        where TD : unmanaged, IDots<TD>
    {
        if (IsFloat(input))
        {
            Int8Gemm<TD, float>.Run(new(input), (int)input.size(0), Panels, new(output));
        }
        else
        {
            Int8Gemm<TD, ushort>.Run(new(input), (int)input.size(0), Panels, new(output));
        }
    }

    public void Dispose() => _memory.Dispose();

    private static bool IsFloat(Tensor tensor) => tensor.dtype == ScalarType.Float32;

    private void Write<T>(int first, Matrix<T> source, int rows)
        where T : unmanaged => EachRow(rows, Panels.Columns, row => Panels.Write(first + row, source[row]));

    private void Read<T>(Func<int, int> source, int column, Matrix<T> target, int rows)
        where T : unmanaged =>
        EachRow(rows, target.RowStride, row => Panels.Read(source(row), column, target.RowStride, target[row]));

    /// <summary>A task takes a panel's rows together, since they share their cache lines.</summary>
    private static void EachRow(int rows, int columns, Action<int> body) =>
        Threads.For((rows + Int8Panels.Panel - 1) / Int8Panels.Panel, (long)Int8Panels.Panel * columns, panel =>
        {
            for (int row = panel * Int8Panels.Panel; row < Math.Min(rows, (panel + 1) * Int8Panels.Panel); row++)
            {
                body(row);
            }
        });
}
