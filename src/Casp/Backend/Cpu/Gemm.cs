using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Casp.Backend.Cpu;

/// <summary>
/// Small matrix products on one thread, accumulated in fp32 registers: for attention, for the few rows of a decoding
/// step, and for the blocks of a large product.
/// </summary>
internal static unsafe class Gemm<TV>
    where TV : unmanaged, ILanes<TV>
{
    public const int TileRows = 6;

    /// <summary>
    /// What a tile prefetches, by the method that asks for it. <see cref="Multiply"/> has 0, for nothing.
    /// </summary>
    private const int Weights = 1, Streamed = 2, Packed = 3;

    /// <summary>The columns of a tile.</summary>
    public static int PanelWidth
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => TV.TileWidth * TV.Count;
    }

    /// <summary>
    /// c[rows, columns] = a[rows, depth] · b[depth, columns], or += with <paramref name="add"/>. The columns are a
    /// whole number of registers, and only <paramref name="a"/> may be transposed.
    /// </summary>
    public static void Multiply<TA, TB>(
        Matrix<TA> a, Matrix<TB> b, Matrix<float> c, int rows, int depth, int columns, bool add = false)
        where TA : unmanaged
        where TB : unmanaged => Run<TA, TB, N0>(new(a, b, c, rows, depth, add, 0, 0), columns);

    /// <summary>
    /// The same where a is a weight that comes from memory. The hardware prefetcher cannot follow six short rows at
    /// once, so each tile prefetches the rows of the next.
    /// </summary>
    public static void MultiplyWeights<TA>(Matrix<TA> a, Matrix<float> b, Matrix<float> c, int rows, int columns)
        where TA : unmanaged => Run<TA, float, N1>(
        new Product<TA, float>(a, b, c, rows, a.RowStride, false, (nint)a[TileRows], TileRows * sizeof(TA)), columns);

    /// <summary>The same where b comes from memory. It prefetches the <paramref name="next"/> such matrix.</summary>
    public static void Stream<TB>(
        Matrix<float> a, Matrix<TB> b, Matrix<float> c, int rows, int depth, int columns, bool add, TB* next)
        where TB : unmanaged =>
        Run<float, TB, N2>(new(a, b, c, rows, depth, add, (nint)next, b.RowStride * sizeof(TB)), columns);

    /// <summary>The same, where <paramref name="panels"/> holds b in columns of <see cref="PanelWidth"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void MultiplyPacked(
        Matrix<float> a, float* panels, Matrix<float> c, int rows, int depth, int columns, bool add, Prefetcher next)
    {
        int width = PanelWidth;
        var product = new Product<float, float>(a, new(panels, width), c, rows, depth, add, 0, 0);
        for (int row = 0; row < rows; row += TileRows)
        {
            for (int column = 0; column < columns; column += width)
            {
                next.Advance();
                if (row + TileRows > rows || column + width > columns)
                {
                    Edge(in product, row, column, Math.Min(width, columns - column));
                }
                else if (TV.TileWidth == 2)
                {
                    Tile<float, float, N6, N2, N3>(in product, row, column);
                }
                else
                {
                    Tile<float, float, N6, N4, N3>(in product, row, column);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Edge(in Product<float, float> packed, int row, int column, int width) => Multiply(
        packed.A.From(row, 0),
        new Matrix<float>(packed.B.Data + (column * packed.Depth), PanelWidth),
        packed.C.From(row, column),
        Math.Min(TileRows, packed.Rows - row),
        packed.Depth,
        width,
        packed.Add);

    private static void Run<TA, TB, TKind>(in Product<TA, TB> product, int columns)
        where TA : unmanaged
        where TB : unmanaged
        where TKind : struct, INumber
    {
        // A few rows leave registers for wider tiles, which hide the latency of the additions.
        int widest = product.Rows <= 2 ? 4 : TV.TileWidth;
        for (int column = 0; column < columns; column += widest * TV.Count)
        {
            switch (Math.Min(widest, (columns - column) / TV.Count))
            {
                case 1:
                    Panel<TA, TB, N1, TKind>(in product, column);
                    break;
                case 2:
                    Panel<TA, TB, N2, TKind>(in product, column);
                    break;
                case 3:
                    Panel<TA, TB, N3, TKind>(in product, column);
                    break;
                default:
                    Panel<TA, TB, N4, TKind>(in product, column);
                    break;
            }
        }
    }

    private static void Panel<TA, TB, TWidth, TKind>(in Product<TA, TB> product, int column)
        where TA : unmanaged
        where TB : unmanaged
        where TWidth : struct, INumber
        where TKind : struct, INumber
    {
        for (int row = 0; row < product.Rows; row += TileRows)
        {
            switch (product.Rows - row)
            {
                case 1:
                    Tile<TA, TB, N1, TWidth, TKind>(in product, row, column);
                    break;
                case 2:
                    Tile<TA, TB, N2, TWidth, TKind>(in product, row, column);
                    break;
                case 3:
                    Tile<TA, TB, N3, TWidth, TKind>(in product, row, column);
                    break;
                case 4:
                    Tile<TA, TB, N4, TWidth, TKind>(in product, row, column);
                    break;
                case 5:
                    Tile<TA, TB, N5, TWidth, TKind>(in product, row, column);
                    break;
                default:
                    Tile<TA, TB, N6, TWidth, TKind>(in product, row, column);
                    break;
            }
        }
    }

    // TKind is one of the constants above.
    // The accumulators are separate locals because the JIT keeps nothing else in registers.
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Tile<TA, TB, TRows, TWidth, TKind>(in Product<TA, TB> product, int row, int column)
        where TA : unmanaged
        where TB : unmanaged
        where TRows : struct, INumber
        where TWidth : struct, INumber
        where TKind : struct, INumber
    {
        nint row1 = product.A.RowStride;
        nint row2 = 2 * row1, row3 = 3 * row1, row4 = 4 * row1, row5 = 5 * row1;
        nint aStep = product.A.ColumnStride;
        nint bStep = product.B.RowStride;
        TA* a = product.A.Data + (row * row1);
        TB* b = product.B.Data + (TKind.Value == Packed ? column * product.Depth : column);
        byte* ahead = (byte*)product.Ahead + (TKind.Value == Weights ? row * row1 * sizeof(TA) : column * sizeof(TB));
        nint pace = product.Pace;
        for (int i = 0; Sse.IsSupported && TKind.Value == Packed && i < TileRows; i++)
        {
            for (int j = 0; j < TWidth.Value * TV.Count; j += 16)
            {
                Sse.Prefetch0(product.C.Data + ((nint)(row + i) * product.C.RowStride) + column + j);
            }
        }

        TV c00 = default, c01 = default, c02 = default, c03 = default;
        TV c10 = default, c11 = default, c12 = default, c13 = default;
        TV c20 = default, c21 = default, c22 = default, c23 = default;
        TV c30 = default, c31 = default, c32 = default, c33 = default;
        TV c40 = default, c41 = default, c42 = default, c43 = default;
        TV c50 = default, c51 = default, c52 = default, c53 = default;
        for (int left = product.Depth; left > 0; left--)
        {
            TV b0 = TV.Load(b);
            TV b1 = TWidth.Value > 1 ? TV.Load(b + TV.Count) : default;
            TV b2 = TWidth.Value > 2 ? TV.Load(b + (2 * TV.Count)) : default;
            TV b3 = TWidth.Value > 3 ? TV.Load(b + (3 * TV.Count)) : default;
            Step<TWidth>(TV.Broadcast(a), b0, b1, b2, b3, ref c00, ref c01, ref c02, ref c03);
            if (TRows.Value > 1)
            {
                Step<TWidth>(TV.Broadcast(a + row1), b0, b1, b2, b3, ref c10, ref c11, ref c12, ref c13);
            }

            if (TRows.Value > 2)
            {
                Step<TWidth>(TV.Broadcast(a + row2), b0, b1, b2, b3, ref c20, ref c21, ref c22, ref c23);
            }

            if (TRows.Value > 3)
            {
                Step<TWidth>(TV.Broadcast(a + row3), b0, b1, b2, b3, ref c30, ref c31, ref c32, ref c33);
            }

            if (TRows.Value > 4)
            {
                Step<TWidth>(TV.Broadcast(a + row4), b0, b1, b2, b3, ref c40, ref c41, ref c42, ref c43);
            }

            if (TRows.Value > 5)
            {
                Step<TWidth>(TV.Broadcast(a + row5), b0, b1, b2, b3, ref c50, ref c51, ref c52, ref c53);
            }

            if (Sse.IsSupported && TKind.Value is Weights or Streamed)
            {
                Sse.Prefetch0(ahead);
                for (int line = 64; TKind.Value == Streamed && line < TWidth.Value * TV.Count * sizeof(TB); line += 64)
                {
                    Sse.Prefetch0(ahead + line);
                }

                ahead += pace;
            }

            a += aStep;
            b += bStep;
        }

        nint stride = product.C.RowStride;
        float* c = product.C.Data + (row * stride) + column;
        bool add = product.Add;
        Finish<TWidth>(c, add, c00, c01, c02, c03);
        if (TRows.Value > 1)
        {
            Finish<TWidth>(c + stride, add, c10, c11, c12, c13);
        }

        if (TRows.Value > 2)
        {
            Finish<TWidth>(c + (2 * stride), add, c20, c21, c22, c23);
        }

        if (TRows.Value > 3)
        {
            Finish<TWidth>(c + (3 * stride), add, c30, c31, c32, c33);
        }

        if (TRows.Value > 4)
        {
            Finish<TWidth>(c + (4 * stride), add, c40, c41, c42, c43);
        }

        if (TRows.Value > 5)
        {
            Finish<TWidth>(c + (5 * stride), add, c50, c51, c52, c53);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Step<TWidth>(TV a, TV b0, TV b1, TV b2, TV b3, ref TV c0, ref TV c1, ref TV c2, ref TV c3)
        where TWidth : struct, INumber
    {
        TV.AddProduct(ref c0, a, b0);
        if (TWidth.Value > 1)
        {
            TV.AddProduct(ref c1, a, b1);
        }

        if (TWidth.Value > 2)
        {
            TV.AddProduct(ref c2, a, b2);
        }

        if (TWidth.Value > 3)
        {
            TV.AddProduct(ref c3, a, b3);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Finish<TWidth>(float* c, bool add, TV c0, TV c1, TV c2, TV c3)
        where TWidth : struct, INumber
    {
        Put(c, add, c0);
        if (TWidth.Value > 1)
        {
            Put(c + TV.Count, add, c1);
        }

        if (TWidth.Value > 2)
        {
            Put(c + (2 * TV.Count), add, c2);
        }

        if (TWidth.Value > 3)
        {
            Put(c + (3 * TV.Count), add, c3);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Put(float* c, bool add, TV value) => TV.Store(add ? value + TV.Load(c) : value, c);

    // A prefetch starts from Ahead, and goes on by Pace bytes for each depth.
    private readonly record struct Product<TA, TB>(
        Matrix<TA> A, Matrix<TB> B, Matrix<float> C, int Rows, int Depth, bool Add, nint Ahead, int Pace)
        where TA : unmanaged
        where TB : unmanaged;
}
