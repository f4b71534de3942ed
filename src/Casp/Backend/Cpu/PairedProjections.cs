using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Casp.Backend.Cpu;

/// <summary>
/// output = input · weightᵀ with the processor's bf16 instructions. Only the input is rearranged, so that each token
/// has a SIMD lane of pairs of numbers. libtorch would repack the weights in every call, and compile a kernel for every
/// number of rows.
/// </summary>
internal static unsafe class PairedProjections
{
    private const int Side = 16;

    /// <summary>The tokens of one call of the micro-kernel.</summary>
    private const int StripRows = 4 * Side;

    /// <summary>
    /// The micro-kernel cannot prefetch, and the processor's prefetcher follows only long runs of memory. So a block of
    /// weights is cut into so many runs of rows, and each call takes the next row of every run.
    /// </summary>
    private const int Runs = 12;

    /// <summary>
    /// A block of weights is whole runs and whole cache lines of the output, and stays in the core's cache.
    /// </summary>
    private const int BlockUnit = 96, BlockBytes = 350_000;

    /// <summary>A strip's lanes for so much of the depth stay in the core's cache too.</summary>
    private const int DepthStep = 2048;

    /// <summary>
    /// Over very many rows, libtorch's repacking pays. Its blocks also suit the far quicker tiles of AMX better.
    /// </summary>
    public static bool Handles(int rows, int depth, int features) =>
        Bf16Gemm.Handles(depth) && features % Side == 0 && rows <= (Bf16Gemm.HasAmx ? StripRows : 1536);

    public static void Run(Matrix<ushort> input, Matrix<ushort> weight, Matrix<ushort> output, int rows)
    {
        (int depth, int features, int strips) = (input.RowStride, output.RowStride, (rows + StripRows - 1) / StripRows);
        int Height(int strip) => Math.Min(StripRows, rows - (strip * StripRows));
        Matrix<float> lanes = new(Memory.Scratch(strips * StripRows * depth / 2, slot: 2), StripRows * depth / 2);
        Matrix<float> Lanes(int strip) => new(lanes[strip], Memory.Pad(Height(strip)));
        Threads.For((rows + Side - 1) / Side, Side * depth, i =>
        {
            (int strip, int lane) = Math.DivRem(i * Side, StripRows);
            Matrix<float> pairs = new((float*)input[i * Side], depth / 2), target = Lanes(strip).From(0, lane);
            for (int column = 0, height = Math.Min(Side, rows - (i * Side)); column < depth / 2; column += Side)
            {
                Transpose(pairs.From(0, column), height, target.From(column, 0), Side);
            }
        });

        int share = features / Threads.Count / (strips > 1 ? 3 : 1);
        int block = share < BlockUnit
            ? Math.Max(1, share / 32) * 32
            : Math.Clamp(BlockBytes / 2 / depth / BlockUnit, 1, share / BlockUnit) * BlockUnit;
        Threads.For((features + block - 1) / block, (long)block * depth * Memory.Pad(rows) / 64, task =>
        {
            (int first, int count) = (task * block, Math.Min(block, features - (task * block)));
            for (int strip = 0; strip < strips; strip++)
            {
                Matrix<float> result = new(Memory.Scratch(block * StripRows), Memory.Pad(Height(strip)));
                Multiply(weight.From(first, 0), Lanes(strip), result, count);
                for (int lane = 0; lane < Height(strip); lane += Side)
                {
                    Matrix<ushort> target = output.From((strip * StripRows) + lane, first);
                    for (int row = 0, height = Math.Min(Side, Height(strip) - lane); row < count; row += Side)
                    {
                        Transpose(result.From(row, lane), Side, target.From(0, row), height);
                    }
                }
            }

            Bf16Gemm.Release();
        });
    }

    private static void Multiply(Matrix<ushort> weights, Matrix<float> lanes, Matrix<float> result, int count)
    {
        (int depth, int width, int length) = (weights.RowStride, result.RowStride, count / Runs);
        for (int start = 0; start < depth; start += DepthStep)
        {
            void Rows(int first, int apart, int rows) => Bf16Gemm.Multiply(
                new(weights[first] + start, apart * depth),
                lanes.From(start / 2, 0),
                new(result[first], apart * width),
                rows,
                Math.Min(DepthStep, depth - start),
                width,
                add: start > 0);

            for (int i = 0; i < length; i++)
            {
                Rows(i, length, Runs);
            }

            if (length * Runs < count)
            {
                Rows(length * Runs, 1, count - (length * Runs));
            }
        }
    }

    /// <summary>
    /// Sixteen by sixteen, in registers. Where the source has fewer rows, its last is repeated. Where the target has
    /// fewer, its last is written again, with the same numbers, since those lanes were such repeats.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Transpose<T>(Matrix<float> source, int sourceRows, Matrix<T> target, int targetRows)
        where T : unmanaged
    {
        var (a0, a1, a2, a3) = FourRows(source, 0, sourceRows - 1);
        var (b0, b1, b2, b3) = FourRows(source, 4, sourceRows - 1);
        var (c0, c1, c2, c3) = FourRows(source, 8, sourceRows - 1);
        var (d0, d1, d2, d3) = FourRows(source, 12, sourceRows - 1);
        FourColumns(a0, b0, c0, d0, target, 0, targetRows - 1);
        FourColumns(a1, b1, c1, d1, target, 1, targetRows - 1);
        FourColumns(a2, b2, c2, d2, target, 2, targetRows - 1);
        FourColumns(a3, b3, c3, d3, target, 3, targetRows - 1);
    }

    /// <summary>Transposes each quarter of four rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (Vector512<float>, Vector512<float>, Vector512<float>, Vector512<float>) FourRows(
        Matrix<float> source, int first, int last)
    {
        Vector512<float> r0 = Vector512.Load(source[Math.Min(first, last)]);
        Vector512<float> r1 = Vector512.Load(source[Math.Min(first + 1, last)]);
        Vector512<float> r2 = Vector512.Load(source[Math.Min(first + 2, last)]);
        Vector512<float> r3 = Vector512.Load(source[Math.Min(first + 3, last)]);
        Vector512<float> low01 = Avx512F.UnpackLow(r0, r1), high01 = Avx512F.UnpackHigh(r0, r1);
        Vector512<float> low23 = Avx512F.UnpackLow(r2, r3), high23 = Avx512F.UnpackHigh(r2, r3);
        return (
            Avx512F.Shuffle(low01, low23, 0x44),
            Avx512F.Shuffle(low01, low23, 0xEE),
            Avx512F.Shuffle(high01, high23, 0x44),
            Avx512F.Shuffle(high01, high23, 0xEE));
    }

    /// <summary>Gathers the same quarter of four registers into each of four rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void FourColumns<T>(
        Vector512<float> a, Vector512<float> b, Vector512<float> c, Vector512<float> d,
        Matrix<T> to, int first, int last)
        where T : unmanaged
    {
        Vector512<float> evenAb = Avx512F.Shuffle4x128(a, b, 0x88), oddAb = Avx512F.Shuffle4x128(a, b, 0xDD);
        Vector512<float> evenCd = Avx512F.Shuffle4x128(c, d, 0x88), oddCd = Avx512F.Shuffle4x128(c, d, 0xDD);
        Lanes512.Store(new(Avx512F.Shuffle4x128(evenAb, evenCd, 0x88)), to[Math.Min(first, last)]);
        Lanes512.Store(new(Avx512F.Shuffle4x128(oddAb, oddCd, 0x88)), to[Math.Min(first + 4, last)]);
        Lanes512.Store(new(Avx512F.Shuffle4x128(evenAb, evenCd, 0xDD)), to[Math.Min(first + 8, last)]);
        Lanes512.Store(new(Avx512F.Shuffle4x128(oddAb, oddCd, 0xDD)), to[Math.Min(first + 12, last)]);
    }
}
