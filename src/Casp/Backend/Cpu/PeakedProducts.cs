using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>
/// A bf16 product whose left-hand factor has nearly all of each row's weight in a few entries, as the gradient of the
/// logits has. The smallest entries of a row are left out, up to <see cref="Tolerance"/> of the sum of its magnitudes.
/// </summary>
internal static unsafe class PeakedProducts<TV>
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>Half of the share by which rounding to bf16 may have changed each entry already.</summary>
    public const float Tolerance = 1f / 512;

    /// <summary>If more than one in so many entries must stay, the full product is quicker.</summary>
    private const int Sparsity = 10;

    private const int Probes = 8;

    /// <summary>
    /// A task takes so many rows, and so many bytes of the other factor at a time, to keep in its cache.
    /// </summary>
    private const int BlockRows = 128, BlockBytes = 1 << 19;

    /// <summary>Computes target = a · b, unless that would gain nothing.</summary>
    public static bool TryRun(Tensor a, Tensor b, Tensor target)
    {
        (int rows, int depth, int columns) = ((int)a.size(0), (int)a.size(1), (int)b.size(1));
        if (columns % (4 * TV.Count) != 0)
        {
            return false;
        }

        Matrix<ushort> left = new(a), right = new(b), result = new(target);

        // A few rows tell early if the entries are spread out, as in a model with random weights.
        int[] probed = [.. Enumerable.Range(0, Probes).Select(i => (int)((long)rows * i / Probes))];
        if (probed.All(row => (long)Cut(left[row], depth).Count * Sparsity > depth))
        {
            return false;
        }

        var cuts = new (float Floor, int Count)[rows];
        Threads.For(rows, 4L * depth, row => cuts[row] = Cut(left[row], depth));
        long kept = cuts.Sum(cut => (long)cut.Count);
        if (kept * Sparsity > (long)rows * depth)
        {
            return false;
        }

        int height = Math.Clamp(rows / Threads.Count / 2, 1, BlockRows);
        Threads.For((rows + height - 1) / height, height * (depth + (kept * columns / rows / 4)), task =>
        {
            int first = task * height, end = Math.Min(rows, first + height);
            Multiply(left.From(first, 0), cuts.AsSpan(first..end), right, result.From(first, 0));
        });
        return true;
    }

    /// <summary>
    /// The magnitude up to which a row's entries can be left out, and how many are above it. A row that is not finite
    /// counts with more than any batch has, so that the full product passes its fault on.
    /// </summary>
    private static (float Floor, int Count) Cut(ushort* row, int length)
    {
        float allowed = Tolerance * Below(row, length, float.PositiveInfinity).Sum;
        if (!float.IsFinite(allowed))
        {
            return (0, int.MaxValue);
        }

        // All the entries up to the low end can go. Each step halves the logarithm of the range.
        (float low, float high, int count) = (allowed / length, allowed, -1);
        for (int step = 0; step < 4; step++)
        {
            float middle = MathF.Sqrt(low) * MathF.Sqrt(high);
            (float sum, int above) = Below(row, length, middle);
            (low, high, count) = sum <= allowed ? (middle, high, above) : (low, middle, count);
        }

        return (low, count < 0 ? Below(row, length, low).Above : count);
    }

    /// <summary>The sum of the magnitudes up to a floor, and how many are above it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (float Sum, int Above) Below(ushort* row, int length, float floor)
    {
        TV sum = default, above = default, limit = TV.Of(floor), one = TV.Of(1);
        for (int i = 0; i < length; i += TV.Count)
        {
            TV size = Magnitude(Simd<TV>.Load(row + i, length - i));
            sum += TV.IfGreater(size, limit, default, size);
            above += TV.IfGreater(size, limit, one, default);
        }

        return (TV.Sum(sum), (int)TV.Sum(above));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TV Magnitude(TV value) => TV.Max(value, default(TV) - value);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Multiply(
        Matrix<ushort> a, ReadOnlySpan<(float Floor, int Count)> cuts, Matrix<ushort> b, Matrix<ushort> target)
    {
        (int depth, int columns, int step) = (a.RowStride, b.RowStride, Math.Max(1, BlockBytes / 2 / b.RowStride));
        int[] next = new int[cuts.Length], ends = new int[cuts.Length];
        for (int row = 0, total = 0; row < cuts.Length; row++)
        {
            (next[row], ends[row]) = (total, total += cuts[row].Count);
        }

        var entries = (Entry*)Memory.Scratch(2 * (ends[^1] + 1), slot: 1);
        for (int row = 0; row < cuts.Length; row++)
        {
            Gather(a[row], depth, cuts[row].Floor, entries + next[row]);
        }

        Matrix<float> sums = new(Memory.Scratch(cuts.Length * columns), columns);
        Memory.Clear(sums.Data, cuts.Length * columns);
        for (int start = 0; start < depth; start += step)
        {
            for (int row = 0; row < cuts.Length; row++)
            {
                int first = next[row];
                while (next[row] < ends[row] && entries[next[row]].Column < start + step)
                {
                    Prefetcher.Of(b.From(entries[next[row]++].Column, 0), 1, columns, 1).Advance();
                }

                AddRows(entries + first, next[row] - first, b, sums[row]);
            }
        }

        Simd<TV>.Copy(sums.Data, target.Data, cuts.Length * columns);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Gather(ushort* row, int length, float floor, Entry* entries)
    {
        for (int start = 0; start < length; start += TV.Count)
        {
            if (!TV.AnyGreater(Magnitude(Simd<TV>.Load(row + start, length - start)), TV.Of(floor)))
            {
                continue;
            }

            for (int i = start; i < Math.Min(length, start + TV.Count); i++)
            {
                // A branch here could not be predicted, so an entry that goes is overwritten by the next.
                float value = Memory.Read(row + i);
                *entries = new Entry(i, value);
                entries += Math.Abs(value) > floor ? 1 : 0;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddRows(Entry* entries, int count, Matrix<ushort> b, float* sums)
    {
        for (int column = 0; count > 0 && column < b.RowStride; column += 4 * TV.Count)
        {
            float* sum = sums + column;
            TV c0 = TV.Load(sum), c1 = TV.Load(sum + TV.Count);
            TV c2 = TV.Load(sum + (2 * TV.Count)), c3 = TV.Load(sum + (3 * TV.Count));
            for (Entry* entry = entries; entry < entries + count; entry++)
            {
                TV factor = TV.Of(entry->Value);
                ushort* from = b[entry->Column] + column;
                TV.AddProduct(ref c0, factor, TV.Load(from));
                TV.AddProduct(ref c1, factor, TV.Load(from + TV.Count));
                TV.AddProduct(ref c2, factor, TV.Load(from + (2 * TV.Count)));
                TV.AddProduct(ref c3, factor, TV.Load(from + (3 * TV.Count)));
            }

            TV.Store(c0, sum);
            TV.Store(c1, sum + TV.Count);
            TV.Store(c2, sum + (2 * TV.Count));
            TV.Store(c3, sum + (3 * TV.Count));
        }
    }

    private readonly record struct Entry(int Column, float Value);
}
