using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>
/// Large matrix products, in which each task takes a tile of the result. libtorch computes the tiles where it uses the
/// processor well. Our own kernel packs a block of the right-hand factor at a time, which stays in the core's cache.
/// </summary>
internal static unsafe class Products<TV, T>
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    /// <summary>A packed block of the right-hand factor takes at most 360 KB.</summary>
    private const int BlockDepth = 288, BlockColumns = 320;

    private const int TileRows = 1152;

    /// <summary>In multiplications.</summary>
    private const int SmallestTile = 1 << 24;

    /// <summary>The rows of the left-hand factor that are packed at a time.</summary>
    private const int Strip = 8 * Gemm<TV>.TileRows;

    /// <summary>libtorch's fp32 products come from MKL, which is slow on AMD, and it emulates bf16 slowly.</summary>
    public static bool PrefersOwn { get; } = typeof(T) == typeof(float)
        ? Fma.IsSupported && X86Base.CpuId(0, 0).Ebx == BitConverter.ToInt32("Auth"u8)
        : !Bf16Gemm.HardwareIsFast;

    private static int PanelWidth => Gemm<TV>.PanelWidth;

    public static void Run(Tensor a, Tensor b, Tensor target, bool add, float scale)
    {
        Action<Tensor, Tensor, Tensor, bool, float> run = PrefersOwn ? RunOwn : RunInLibTorch;
        run(a, b, target, add, scale);
    }

    /// <summary>A tile for each thread. Tiles of whole rows are preferred, because they are contiguous.</summary>
    public static void RunInLibTorch(Tensor a, Tensor b, Tensor target, bool add, float scale)
    {
        (int rows, int depth, int columns) = ((int)a.size(0), (int)a.size(1), (int)b.size(1));
        int tiles = (int)Math.Clamp((long)rows * columns * depth >> 21, 1, Threads.Count);
        int down = Enumerable.Range(1, tiles)
            .Last(n => n == 1 || (tiles % n == 0 && rows / n >= Math.Min(128, columns)));
        (int height, int width) = (Even(rows, Parts(rows, down), 16), Even(columns, Parts(columns, tiles / down), 16));
        int across = Parts(columns, width);
        Threads.ForTensors(Parts(rows, height) * across, (long)height * width * depth, task =>
        {
            Tensor Rows(Tensor all) => Part(all, 0, task / across * height, height);
            Tensor Columns(Tensor all) => Part(all, 1, task % across * width, width);
            Rows(Columns(target)).SetProduct(Rows(a), Columns(b), add, scale);
        });
    }

    /// <summary>Each element is summed in the same order, however the result is divided into tiles.</summary>
    public static void RunOwn(Tensor a, Tensor b, Tensor target, bool add, float scale)
    {
        (int rows, int depth, int columns) = ((int)a.size(0), (int)a.size(1), (int)b.size(1));
        Matrix<T> left = Matrix<T>.Strided(a), right = Matrix<T>.Strided(b), result = Matrix<T>.Strided(target);
        (int height, int width) = (Even(rows, TileRows, Strip), Even(columns, BlockColumns, PanelWidth));

        // More tiles than threads even out the work, but each packs its factors again, so they must not be small.
        int each = (int)Math.Clamp((long)rows * columns * depth / Threads.Count / SmallestTile, 1, 4);
        for (int wanted = Threads.Count == 1 ? 1 : each * Threads.Count;
            Parts(rows, height) * Parts(columns, width) < wanted && (height > Strip || width > 64);)
        {
            (height, width) = height > Strip && (height >= width || width <= 64)
                ? (Even(rows, height - Strip, Strip), width)
                : (height, Even(columns, width - PanelWidth, PanelWidth));
        }

        int across = Parts(columns, width);
        Threads.For(Parts(rows, height) * across, (long)height * width * depth / 32, task =>
        {
            (int row, int column) = (task / across * height, task % across * width);
            (int m, int n) = (Math.Min(height, rows - row), Math.Min(width, columns - column));
            Matrix<T> tile = result.From(row, column);
            if (typeof(T) == typeof(float) && scale == 1 && columns % TV.Count == 0)
            {
                Matrix<float> floats = new((float*)tile.Data, tile.RowStride);
                Tile(left.From(row, 0), right.From(0, column), floats, m, depth, n, add);
                return;
            }

            Matrix<float> sums = new(Memory.Scratch(m * Memory.Pad(n), slot: 1), Memory.Pad(n));
            Tile(left.From(row, 0), right.From(0, column), sums, m, depth, n, add: false);
            for (int i = 0; i < m; i++)
            {
                for (int j = 0; j < n; j += TV.Count)
                {
                    TV before = add ? Simd<TV>.Load(tile[i] + j, n - j) : default;
                    Simd<TV>.Store(TV.MultiplyAdd(TV.Load(sums[i] + j), TV.Of(scale), before), tile[i] + j, n - j);
                }
            }
        });
    }

    private static Tensor Part(Tensor all, int dimension, int start, int most) =>
        all.narrow(dimension, start, Math.Min(most, all.size(dimension) - start));

    private static int Parts(int whole, int part) => (whole + part - 1) / part;

    /// <summary>A size of at most <paramref name="most"/> that divides the whole evenly, in whole units.</summary>
    private static int Even(int whole, int most, int unit) =>
        Math.Max(1, Parts(Parts(whole, Math.Max(1, Parts(whole, most))), unit)) * unit;

    private static void Tile(Matrix<T> a, Matrix<T> b, Matrix<float> c, int rows, int depth, int columns, bool add)
    {
        int step = Even(depth, BlockDepth, 8);
        float* panels = Memory.Scratch(step * (BlockColumns + Strip));
        Matrix<float> packed = new(panels + (step * BlockColumns), step);

        // Rows that are a multiple of 2 KB apart would evict each other from the first-level cache.
        bool inPlace = typeof(T) == typeof(float) && a.ColumnStride == 1 && a.RowStride % 512 != 0;
        for (int start = 0; start < depth; start += step)
        {
            int count = Math.Min(step, depth - start);
            PackPanels(b.From(start, 0), panels, count, columns);
            for (int first = 0; first < rows; first += Strip)
            {
                int height = Math.Min(Strip, rows - first);
                Matrix<T> part = a.From(first, start);
                Matrix<float> strip = inPlace ? new((float*)part.Data, part.RowStride) : packed;
                if (!inPlace)
                {
                    Pack(part, strip, height, count);
                }

                int tiles = Parts(height, Gemm<TV>.TileRows) * Parts(columns, PanelWidth);
                Prefetcher next = first + Strip < rows
                    ? Prefetcher.Of(a.From(first + Strip, start), Math.Min(Strip, rows - first - Strip), count, tiles)
                    : Prefetcher.Of(a.From(0, start + count), Strip, Math.Min(step, depth - start - count), tiles);
                int whole = Parts(columns, TV.Count) * TV.Count;
                Gemm<TV>.MultiplyPacked(strip, panels, c.From(first, 0), height, count, whole, add || start > 0, next);
            }
        }
    }

    /// <summary>Takes eight rows at a time if they are contiguous, so that memory is read in order.</summary>
    private static void PackPanels(Matrix<T> b, float* panels, int rows, int columns)
    {
        int rest = columns % PanelWidth;
        Memory.Clear(panels + ((columns - rest) * rows), rest == 0 ? 0 : PanelWidth * rows);
        for (int first = 0, some = b.ColumnStride == 1 ? 8 : rows; first < rows; first += some)
        {
            for (int column = 0; column < columns; column += PanelWidth)
            {
                Matrix<float> panel = new(panels + (column * rows) + (first * PanelWidth), PanelWidth);
                int width = Math.Min(PanelWidth, columns - column);
                Pack(b.From(first, column), panel, Math.Min(some, rows - first), width);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Pack(Matrix<T> source, Matrix<float> target, int rows, int columns)
    {
        if (source.ColumnStride != 1)
        {
            Transposes.Copy(source.Transposed, target, columns, rows);
            return;
        }

        int whole = columns / TV.Count * TV.Count;
        for (int row = 0; row < rows; row++)
        {
            T* from = source[row];
            float* to = target[row];
            for (nint i = 0; i < whole; i += TV.Count)
            {
                TV.Store(TV.Load(from + i), to + i);
            }

            for (int i = whole; i < columns; i++)
            {
                to[i] = Memory.Read(from + i);
            }
        }
    }
}
