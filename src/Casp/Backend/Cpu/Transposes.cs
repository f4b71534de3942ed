using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Casp.Backend.Cpu;

/// <summary>Transposes small blocks, converting between fp32 and bf16. fp32 is moved bit for bit.</summary>
internal static unsafe class Transposes
{
    /// <summary>target[column, row] = source[row, column].</summary>
    public static void Copy<TFrom, TTo>(Matrix<TFrom> source, Matrix<TTo> target, int rows, int columns)
        where TFrom : unmanaged
        where TTo : unmanaged
    {
        bool wide = Avx2.IsSupported && Lanes.Count == 8;
        (int wholeRows, int wholeColumns) = wide ? (rows & ~7, columns & ~7) : (0, 0);
        for (int column = 0; column < wholeColumns; column += 8)
        {
            for (int row = 0; row < wholeRows; row += 8)
            {
                Square(source[row] + column, source.RowStride, target[column] + row, target.RowStride);
            }
        }

        for (int column = wholeColumns; column < columns; column++)
        {
            Line(source.Data + column, source.RowStride, target[column], 1, wholeRows);
        }

        for (int row = wholeRows; row < rows; row++)
        {
            Line(source[row], 1, target.Data + row, target.RowStride, columns);
        }
    }

    private static void Line<TFrom, TTo>(TFrom* from, nint fromStep, TTo* to, nint toStep, int count)
        where TFrom : unmanaged
        where TTo : unmanaged
    {
        for (; count > 0; count--, from += fromStep, to += toStep)
        {
            if (typeof(TFrom) == typeof(TTo))
            {
                *to = *(TTo*)from;
            }
            else
            {
                Memory.Write(Memory.Read(from), to);
            }
        }
    }

    /// <summary>Eight by eight, in registers: pairs are interleaved, then pairs of pairs, then halves.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Square<TFrom, TTo>(TFrom* from, nint fromStride, TTo* to, nint toStride)
        where TFrom : unmanaged
        where TTo : unmanaged
    {
        var (a0, a1, a2, a3) = FourRows(from, fromStride);
        var (b0, b1, b2, b3) = FourRows(from + (4 * fromStride), fromStride);
        TwoColumns(a0, b0, to, toStride);
        TwoColumns(a1, b1, to + toStride, toStride);
        TwoColumns(a2, b2, to + (2 * toStride), toStride);
        TwoColumns(a3, b3, to + (3 * toStride), toStride);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (Vector256<float>, Vector256<float>, Vector256<float>, Vector256<float>) FourRows<T>(
        T* from, nint stride)
        where T : unmanaged
    {
        Vector256<float> r0 = Load(from), r1 = Load(from + stride);
        Vector256<float> r2 = Load(from + (2 * stride)), r3 = Load(from + (3 * stride));
        Vector256<float> low01 = Avx.UnpackLow(r0, r1), high01 = Avx.UnpackHigh(r0, r1);
        Vector256<float> low23 = Avx.UnpackLow(r2, r3), high23 = Avx.UnpackHigh(r2, r3);
        return (
            Avx.Shuffle(low01, low23, 0x44),
            Avx.Shuffle(low01, low23, 0xEE),
            Avx.Shuffle(high01, high23, 0x44),
            Avx.Shuffle(high01, high23, 0xEE));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void TwoColumns<T>(Vector256<float> top, Vector256<float> bottom, T* to, nint stride)
        where T : unmanaged
    {
        Lanes.Store(new Lanes(Avx.Permute2x128(top, bottom, 0x20).AsVector()), to);
        Lanes.Store(new Lanes(Avx.Permute2x128(top, bottom, 0x31).AsVector()), to + (4 * stride));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<float> Load<T>(T* from)
        where T : unmanaged => typeof(T) == typeof(float)
        ? Vector256.Load((float*)from)
        : (Avx2.ConvertToVector256Int32((ushort*)from) << 16).AsSingle();
}
