using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Casp.Backend.Cpu;

/// <summary>
/// output = input · weightsᵀ on integer dot products. The input is quantised in groups too, so a row's result does not
/// depend on the other rows.
/// </summary>
internal static unsafe class Int8Gemm<TD, T>
    where TD : unmanaged, IDots<TD>
    where T : unmanaged
{
    private const int TileRows = 4;

    /// <summary>The input's rows for one task, which stay in the core's cache.</summary>
    private const int BlockRows = 64;

    private static int TileWidth => 2 * TD.Count;

    public static void Run(Matrix<T> input, int rows, Int8Panels weights, Matrix<T> output)
    {
        int groups = weights.Groups;
        Matrix<Int8Group> quantised =
            new((Int8Group*)Memory.Scratch(rows * groups * (sizeof(Int8Group) / sizeof(float)), slot: 2), groups);
        Threads.For(rows, 2 * weights.Columns, row =>
        {
            for (int group = 0, start = 0; group < groups; group++, start += Int8Group.Size)
            {
                Int8Group.OfInputs<T, TD>(input[row] + start, weights.Columns - start, quantised[row] + group);
            }
        });

        int width = Math.Clamp(weights.Rows / Threads.Count / 256, 1, 8) * Int8Panels.RowUnit;
        int across = (weights.Rows + width - 1) / width;
        long cost = (long)width * weights.Columns * (Math.Min(rows, BlockRows) + 4) / 16;
        Threads.For((rows + BlockRows - 1) / BlockRows * across, cost, task =>
        {
            (int row, int first) = (task / across * BlockRows, task % across * width);
            for (int feature = first; feature < Math.Min(weights.Rows, first + width); feature += TileWidth)
            {
                Panel(quantised.From(row, 0), Math.Min(BlockRows, rows - row), weights, feature, output.From(row, 0));
            }
        });
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Panel(Matrix<Int8Group> input, int rows, in Int8Panels weights, int feature, Matrix<T> output)
    {
        float* room = stackalloc float[(TileRows * Int8Panels.RowUnit) + 16];
        float* totals = (float*)(((nint)room + 63) & ~63);

        // Between them, the tiles prefetch the weights that come next.
        int tiles = (rows + TileRows - 1) / TileRows;
        int pace = ((4 * TileWidth) + tiles - 1) / tiles;
        byte* ahead = weights.Weights(feature + TileWidth);
        var tile = new TileArguments(weights, feature, totals, pace);
        int width = Math.Min(TileWidth, weights.Rows - feature);
        for (int row = 0; row < rows; row += TileRows, ahead += pace * weights.Groups * (Int8Group.Size / 4))
        {
            (tile.Input, tile.Ahead) = ((nint)input[row], (nint)ahead);
            for (int i = 0; i < TileRows * TileWidth; i += Lanes.Count)
            {
                Lanes.Store(default, totals + i);
            }

            switch (rows - row)
            {
                case 1:
                    Tile<N1>(in tile);
                    break;
                case 2:
                    Tile<N2>(in tile);
                    break;
                case 3:
                    Tile<N3>(in tile);
                    break;
                default:
                    Tile<N4>(in tile);
                    break;
            }

            for (int i = 0; i < Math.Min(TileRows, rows - row); i++)
            {
                T* target = output[row + i] + feature;
                for (int j = 0; j < width; j += Lanes.Count)
                {
                    Simd<Lanes>.Store(Lanes.Load(totals + (i * TileWidth) + j), target + j, width - j);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Tile<TRows>(in TileArguments tile)
        where TRows : struct, INumber
    {
        byte* x = (byte*)tile.Input, w = tile.Weights, ahead = (byte*)tile.Ahead;
        nint row1 = tile.Groups * sizeof(Int8Group), row3 = 3 * row1, pace = tile.Pace;

        // A second register is the rest of the panel, or for the widest registers the next panel.
        nint second = TD.Count < Int8Panels.Panel ? 4 * TD.Count : tile.Groups * Int8Group.Size * Int8Panels.Panel;
        ushort* scales = tile.Scales;
        for (int left = tile.Groups; left > 0; left--)
        {
            TD c00 = TD.Broadcast(&((Int8Group*)x)->Correction), c01 = c00;
            TD c10 = TRows.Value > 1 ? TD.Broadcast(&((Int8Group*)(x + row1))->Correction) : default, c11 = c10;
            TD c20 = TRows.Value > 2 ? TD.Broadcast(&((Int8Group*)(x + (2 * row1)))->Correction) : default, c21 = c20;
            TD c30 = TRows.Value > 3 ? TD.Broadcast(&((Int8Group*)(x + row3))->Correction) : default, c31 = c30;
            byte* end = x + Int8Group.Size;
            do
            {
                TD w0 = TD.LoadWeights(w), w1 = TD.LoadWeights(w + second);
                Step(w0, w1, x, ref c00, ref c01);
                if (TRows.Value > 1)
                {
                    Step(w0, w1, x + row1, ref c10, ref c11);
                }

                if (TRows.Value > 2)
                {
                    Step(w0, w1, x + (2 * row1), ref c20, ref c21);
                }

                if (TRows.Value > 3)
                {
                    Step(w0, w1, x + row3, ref c30, ref c31);
                }

                if (Sse.IsSupported)
                {
                    Sse.Prefetch1(ahead);
                    if (TD.Count == Int8Panels.Panel)
                    {
                        Sse.Prefetch1(ahead + Int8Panels.QuadStride);
                    }

                    ahead += pace;
                }

                w += Int8Panels.QuadStride;
                x += 4;
            }
            while (x != end);

            // x is now at the group's scale.
            TD s0 = TD.LoadScales(scales);
            TD s1 = TD.LoadScales(scales + (TD.Count < Int8Panels.Panel ? TD.Count : tile.Groups * Int8Panels.Panel));
            float* totals = tile.Totals;
            Finish(c00, c01, s0, s1, x, totals);
            if (TRows.Value > 1)
            {
                Finish(c10, c11, s0, s1, x + row1, totals + TileWidth);
            }

            if (TRows.Value > 2)
            {
                Finish(c20, c21, s0, s1, x + (2 * row1), totals + (2 * TileWidth));
            }

            if (TRows.Value > 3)
            {
                Finish(c30, c31, s0, s1, x + row3, totals + (3 * TileWidth));
            }

            x += sizeof(Int8Group) - Int8Group.Size;
            scales += Int8Panels.Panel;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Step(TD w0, TD w1, byte* x, ref TD c0, ref TD c1)
    {
        TD inputs = TD.Broadcast((int*)x);
        TD.AddProduct(ref c0, w0, inputs);
        TD.AddProduct(ref c1, w1, inputs);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Finish(TD c0, TD c1, TD scales0, TD scales1, byte* scale, float* totals)
    {
        TD inputScale = TD.Broadcast((int*)scale);
        TD.Accumulate(c0, scales0, inputScale, totals);
        TD.Accumulate(c1, scales1, inputScale, totals + TD.Count);
    }

    private struct TileArguments(in Int8Panels weights, int feature, float* totals, int pace)
    {
        public nint Input { get; set; }

        public byte* Weights { get; } = weights.Weights(feature);

        public ushort* Scales { get; } = weights.Scales(feature);

        public int Groups { get; } = weights.Groups;

        public float* Totals { get; } = totals;

        public nint Ahead { get; set; }

        public int Pace { get; } = pace;
    }
}
