using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Casp.Backend.Cpu;

/// <summary>
/// The dot product of each row of one matrix with each row of another, on one thread. Its registers run along the rows,
/// so none of their lanes is idle however few rows there are.
/// </summary>
internal static unsafe class DotProducts<TV>
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>The rows of the input that a tile takes.</summary>
    public const int TileRows = 4;

    private const int TileWeights = 3;

    /// <summary>How many bytes ahead of its reading a tile prefetches the weights.</summary>
    private const int Lead = 4096;

    /// <summary>output[rows, features] = input · weightsᵀ. The depth is a whole number of registers.</summary>
    public static void Multiply<TX, TW, TY>(
        Matrix<TX> input, Matrix<TW> weights, Matrix<TY> output, int rows, int depth, int features)
        where TX : unmanaged
        where TW : unmanaged
        where TY : unmanaged
    {
        for (int feature = 0; feature < features; feature += TileWeights)
        {
            (Matrix<TW> w, int count) = (weights.From(feature, 0), Math.Min(TileWeights, features - feature));
            for (int row = 0; row < rows; row += TileRows)
            {
                (Matrix<TX> x, Matrix<TY> y) = (input.From(row, 0), output.From(row, feature));
                switch (rows - row)
                {
                    case 1:
                        Tile<TX, TW, TY, N1>(x, w, y, depth, count);
                        break;
                    case 2:
                        Tile<TX, TW, TY, N2>(x, w, y, depth, count);
                        break;
                    case 3:
                        Tile<TX, TW, TY, N3>(x, w, y, depth, count);
                        break;
                    default:
                        Tile<TX, TW, TY, N4>(x, w, y, depth, count);
                        break;
                }
            }
        }
    }

    // With fewer than three rows of weights, the last is multiplied again, and the results are dropped.
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Tile<TX, TW, TY, TRows>(Matrix<TX> x, Matrix<TW> w, Matrix<TY> y, int depth, int count)
        where TX : unmanaged
        where TW : unmanaged
        where TY : unmanaged
        where TRows : struct, INumber
    {
        TW* w0 = w[0], w1 = w[Math.Min(1, count - 1)], w2 = w[count - 1];
        TX* x0 = x[0], x1 = x[1], x2 = x[2], x3 = x[3];
        byte* ahead = (byte*)w[TileWeights] + Lead;
        TV c00 = default, c01 = default, c02 = default, c10 = default, c11 = default, c12 = default;
        TV c20 = default, c21 = default, c22 = default, c30 = default, c31 = default, c32 = default;
        for (nint i = 0; i < depth; i += TV.Count)
        {
            TV b0 = TV.Load(w0 + i), b1 = TV.Load(w1 + i), b2 = TV.Load(w2 + i);
            Step(TV.Load(x0 + i), b0, b1, b2, ref c00, ref c01, ref c02);
            if (TRows.Value > 1)
            {
                Step(TV.Load(x1 + i), b0, b1, b2, ref c10, ref c11, ref c12);
            }

            if (TRows.Value > 2)
            {
                Step(TV.Load(x2 + i), b0, b1, b2, ref c20, ref c21, ref c22);
            }

            if (TRows.Value > 3)
            {
                Step(TV.Load(x3 + i), b0, b1, b2, ref c30, ref c31, ref c32);
            }

            if (Sse.IsSupported)
            {
                Sse.Prefetch0(ahead);
                if (TileWeights * TV.Count * sizeof(TW) > 64)
                {
                    Sse.Prefetch0(ahead + 64);
                }

                if (TileWeights * TV.Count * sizeof(TW) > 128)
                {
                    Sse.Prefetch0(ahead + 128);
                }

                ahead += TileWeights * TV.Count * sizeof(TW);
            }
        }

        Finish(y[0], count, c00, c01, c02);
        if (TRows.Value > 1)
        {
            Finish(y[1], count, c10, c11, c12);
        }

        if (TRows.Value > 2)
        {
            Finish(y[2], count, c20, c21, c22);
        }

        if (TRows.Value > 3)
        {
            Finish(y[3], count, c30, c31, c32);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Step(TV a, TV b0, TV b1, TV b2, ref TV c0, ref TV c1, ref TV c2)
    {
        TV.AddProduct(ref c0, a, b0);
        TV.AddProduct(ref c1, a, b1);
        TV.AddProduct(ref c2, a, b2);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Finish<TY>(TY* target, int count, TV c0, TV c1, TV c2)
        where TY : unmanaged
    {
        Memory.Write(TV.Sum(c0), target);
        if (count > 1)
        {
            Memory.Write(TV.Sum(c1), target + 1);
        }

        if (count > 2)
        {
            Memory.Write(TV.Sum(c2), target + 2);
        }
    }
}
