using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>
/// Attention within packed segments, in fp32, a block of queries at a time. Nothing is kept for the backward pass,
/// which computes the weights again, so memory is linear in the length.
/// </summary>
internal sealed unsafe class PackedAttention<TV, T>(Tensor tensor, HeadShape shape)
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    private const int Block = AttentionPlan.Block;

    /// <summary>The keys that a product sums over at a time, so that its operands stay in the core's cache.</summary>
    private const int KeyBlock = 128;

    private readonly Matrix<T> _heads = new(tensor);
    private readonly int _size = shape.Size;
    private readonly int _padded = Memory.Pad(shape.Size);

    private static int Panel => Gemm<TV>.PanelWidth;

    public void Forward(IReadOnlyList<Segment> segments, Matrix<T> output)
    {
        (List<List<Stretch>> shares, long cost) = AttentionPlan.For(segments, shape);
        Threads.For(shares.Count * shape.KeyValues, cost * _size / 16 / shares.Count, task =>
            Forward(shares[task / shape.KeyValues], task % shape.KeyValues, output));
    }

    /// <summary>
    /// Each share sums the gradients of the keys and values that it sees in rows of its own. Those are then added in
    /// the order of the shares.
    /// </summary>
    public void Backward(IReadOnlyList<Segment> segments, Matrix<T> dOutput, Matrix<T> dHeads)
    {
        (List<List<Stretch>> shares, long cost) = AttentionPlan.For(segments, shape);
        Dictionary<int, (int Row, int Count)>[] places = [.. shares.Select(_ => new Dictionary<int, (int, int)>())];
        int[] starts = new int[shares.Count + 1];
        foreach ((int i, List<Stretch> share) in shares.Index())
        {
            starts[i + 1] = starts[i];
            foreach (Stretch stretch in share)
            {
                // A segment that is also an ancestor of a later one in the share has all its rows in both.
                for (Segment? part = stretch.Segment; part is not null; part = part.Parent)
                {
                    int count = stretch.RowsOf(part);
                    starts[i + 1] += places[i].TryAdd(part.Start, (starts[i + 1], count)) ? count : 0;
                }
            }
        }

        // A row has a key's gradient, and then a value's.
        int rows = starts[^1], width = 2 * _padded;
        Matrix<float> sums = new(Memory.Scratch(checked(shape.KeyValues * rows * width), slot: 2), width);
        Threads.For(shares.Count * shape.KeyValues, cost * _size / 8 / shares.Count, task =>
        {
            (int share, int kvHead) = Math.DivRem(task, shape.KeyValues);
            Matrix<float> own = sums.From(kvHead * rows, 0);
            Memory.Clear(own[starts[share]], (starts[share + 1] - starts[share]) * width);
            Backward(shares[share], kvHead, dOutput, dHeads, own, places[share]);
        });

        (Segment Segment, int First)[] blocks =
        [
            .. from segment in segments
               from block in Enumerable.Range(0, (segment.Length + Block - 1) / Block)
               select (segment, block * Block),
        ];
        Threads.For(blocks.Length * shape.KeyValues, (long)rows * width / blocks.Length, task =>
        {
            ((Segment segment, int first), int kvHead) = (blocks[task / shape.KeyValues], task % shape.KeyValues);
            int count = Math.Min(Block, segment.Length - first);
            Matrix<float> total = new(Memory.Scratch(count * width), width);
            Memory.Clear(total.Data, count * width);
            foreach (Dictionary<int, (int Row, int Count)> share in places)
            {
                if (share.TryGetValue(segment.Start, out (int Row, int Count) place) && place.Count > first)
                {
                    float* part = sums[(kvHead * rows) + place.Row + first];
                    Simd<TV>.Add(total.Data, part, total.Data, Math.Min(count, place.Count - first) * width);
                }
            }

            Write(total, dHeads.From(segment.Start + first, shape.KeyColumn(kvHead)), count);
            Write(total.From(0, _padded), dHeads.From(segment.Start + first, shape.ValueColumn(kvHead)), count);
        });
    }

    /// <summary>A row stride that is an odd number of cache lines, so that a column does not thrash one set.</summary>
    private static int Stride(int count) => Memory.Pad(count) | 16;

    private static Matrix<float> Take(ref float* scratch, int rows, int stride)
    {
        Matrix<float> matrix = new(scratch, stride);
        scratch += rows * stride;
        return matrix;
    }

    private static int WholePanels(int keys) => (keys + Panel - 1) / Panel * Panel;

    private void Forward(List<Stretch> share, int kvHead, Matrix<T> output)
    {
        int length = WholePanels(share.Max(stretch => stretch.Keys)), stride = Stride(length);
        float* scratch = Memory.Scratch((Block * stride) + (length * _size) + ((length + (2 * Block)) * _padded));
        float* keysT = Take(ref scratch, _size, length).Data;
        Matrix<float> weights = Take(ref scratch, Block, stride);
        Matrix<float> values = Take(ref scratch, length, _padded);
        Matrix<float> queries = Take(ref scratch, Block, _padded);
        Matrix<float> result = Take(ref scratch, Block, _padded);
        Memory.Clear(keysT, length * _size);
        foreach (Stretch stretch in share)
        {
            GatherTransposed(stretch, shape.KeyColumn(kvHead), keysT);
            Gather(stretch, shape.ValueColumn(kvHead), values);
            for (int unit = stretch.From; unit < stretch.Until; unit++)
            {
                (int row, int column, int rows, int from, int visible) = Locate(stretch.Segment, kvHead, unit);
                Read(_heads.From(row, column), queries, rows, shape.Scale);
                Weigh(queries, keysT + (from * _size), weights, rows, visible);
                Mix(weights, values.From(from, 0), result, rows, visible);
                Write(result, output.From(row, column), rows);
            }
        }
    }

    private void Backward(
        List<Stretch> share, int kvHead, Matrix<T> dOutput, Matrix<T> dHeads, Matrix<float> sums,
        Dictionary<int, (int Row, int Count)> places)
    {
        int length = WholePanels(share.Max(stretch => stretch.Keys)), stride = Stride(length);
        float* scratch =
            Memory.Scratch((2 * ((Block * stride) + (length * _size))) + ((length + (3 * Block)) * _padded));
        float* keysT = Take(ref scratch, _size, length).Data;
        float* valuesT = Take(ref scratch, _size, length).Data;
        Matrix<float> weights = Take(ref scratch, Block, stride);
        Matrix<float> dScores = Take(ref scratch, Block, stride);
        Matrix<float> keys = Take(ref scratch, length, _padded);
        Matrix<float> queries = Take(ref scratch, Block, _padded);
        Matrix<float> dResult = Take(ref scratch, Block, _padded);
        Matrix<float> dQueries = Take(ref scratch, Block, _padded);
        Memory.Clear(keysT, 2 * length * _size);
        foreach (Stretch stretch in share)
        {
            GatherTransposed(stretch, shape.KeyColumn(kvHead), keysT);
            GatherTransposed(stretch, shape.ValueColumn(kvHead), valuesT);
            Gather(stretch, shape.KeyColumn(kvHead), keys);
            for (int unit = stretch.From; unit < stretch.Until; unit++)
            {
                Differentiate(stretch.Segment, unit);
            }
        }

        void Differentiate(Segment segment, int unit)
        {
            (int row, int column, int rows, int from, int visible) = Locate(segment, kvHead, unit);
            Read(_heads.From(row, column), queries, rows, shape.Scale);
            Read(dOutput.From(row, column), dResult, rows);
            Weigh(queries, keysT + (from * _size), weights, rows, visible);
            Compare(dResult, valuesT + (from * _size), dScores, rows, visible);
            for (int i = 0; i < rows; i++)
            {
                SoftmaxBackward(weights[i], dScores[i], Memory.Pad(visible));
            }

            Mix(dScores, keys.From(from, 0), dQueries, rows, visible);
            Write(dQueries, dHeads.From(row, column), rows, shape.Scale);
            for (Segment? part = segment; part is not null; part = part.Parent)
            {
                int skipped = Math.Max(0, from - part.Prefix), key = part.Prefix + skipped - from;
                int count = Math.Min(part.Length - skipped, visible - key);
                Matrix<float> target = sums.From(places[part.Start].Row + skipped, 0);
                Scatter(dScores.From(0, key), queries, target, rows, count);
                Scatter(weights.From(0, key), dResult, target.From(0, _padded), rows, count);
            }
        }
    }

    /// <summary>
    /// Where a unit's queries are and how many; the first key that they see, rounded down to a panel; and how many keys
    /// from there.
    /// </summary>
    private (int Row, int Column, int Rows, int From, int Visible) Locate(Segment segment, int kvHead, int unit)
    {
        int first = unit / shape.Sharing * Block, rows = Math.Min(Block, segment.Length - first);
        int from = Math.Max(0, segment.Prefix + first + 1 - shape.Window) / Panel * Panel;
        int column = ((kvHead * shape.Sharing) + (unit % shape.Sharing)) * _size;
        return (segment.Start + first, column, rows, from, segment.Prefix + first + rows - from);
    }

    /// <summary>The dot product of each row of a block with each of the transposed keys.</summary>
    private void Compare(Matrix<float> block, float* keysT, Matrix<float> scores, int rows, int keys)
    {
        for (int key = 0; key < keys; key += Panel)
        {
            Matrix<float> panel = new(keysT + (key * _size), Panel);
            Gemm<TV>.Multiply(block, panel, scores.From(0, key), rows, _size, Math.Min(Panel, Memory.Pad(keys - key)));
        }
    }

    /// <summary>result = factors · values.</summary>
    private void Mix(Matrix<float> factors, Matrix<float> values, Matrix<float> result, int rows, int keys)
    {
        for (int key = 0; key < keys; key += KeyBlock)
        {
            int count = Math.Min(KeyBlock, keys - key);
            Gemm<TV>.Multiply(factors.From(0, key), values.From(key, 0), result, rows, count, _padded, add: key > 0);
        }
    }

    /// <summary>target += factorsᵀ · block.</summary>
    private void Scatter(Matrix<float> factors, Matrix<float> block, Matrix<float> target, int rows, int keys)
    {
        for (int key = 0; key < keys; key += Block)
        {
            int count = Math.Min(Block, keys - key);
            Gemm<TV>.Multiply(
                factors.From(0, key).Transposed, block, target.From(key, 0), count, rows, _padded, add: true);
        }
    }

    /// <summary>The attention weights of a block whose last query sees <paramref name="visible"/> keys.</summary>
    private void Weigh(Matrix<float> queries, float* keysT, Matrix<float> weights, int rows, int visible)
    {
        Compare(queries, keysT, weights, rows, visible);
        for (int row = 0; row < rows; row++)
        {
            int seen = visible - rows + row + 1;
            new Span<float>(weights[row], Math.Max(0, seen - shape.Window)).Fill(float.NegativeInfinity);
            Simd<TV>.Softmax(weights[row], seen, Memory.Pad(visible));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SoftmaxBackward(float* weights, float* gradient, int count)
    {
        TV mean = TV.Of(Simd<TV>.Dot(weights, gradient, count));
        for (int i = 0; i < count; i += TV.Count)
        {
            TV.Store(TV.Load(weights + i) * (TV.Load(gradient + i) - mean), gradient + i);
        }
    }

    private void Gather(Stretch stretch, int column, Matrix<float> target)
    {
        for (Segment? part = stretch.Segment; part is not null && part.Prefix >= stretch.Known; part = part.Parent)
        {
            Read(_heads.From(part.Start, column), target.From(part.Prefix, 0), stretch.RowsOf(part));
        }
    }

    /// <summary>Into panels of [head size, panel], which a product reads in order.</summary>
    private void GatherTransposed(Stretch stretch, int column, float* panels)
    {
        for (Segment? part = stretch.Segment; part is not null && part.Prefix >= stretch.Known; part = part.Parent)
        {
            for (int row = 0, count, rows = stretch.RowsOf(part); row < rows; row += count)
            {
                (int panel, int offset) = Math.DivRem(part.Prefix + row, Panel);
                count = Math.Min(Panel - offset, rows - row);
                Matrix<float> target = new(panels + (panel * Panel * _size) + offset, Panel);
                Transposes.Copy(_heads.From(part.Start + row, column), target, count, _size);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Read(Matrix<T> source, Matrix<float> target, int rows, float scale = 1)
    {
        for (int row = 0; row < rows; row++)
        {
            for (int i = 0; i < _padded; i += TV.Count)
            {
                TV.Store(Simd<TV>.Load(source[row] + i, Math.Max(0, _size - i)) * TV.Of(scale), target[row] + i);
            }
        }
    }

    private void Write(Matrix<float> source, Matrix<T> target, int rows, float scale = 1)
    {
        for (int row = 0; row < rows; row++)
        {
            Simd<TV>.Copy(source[row], target[row], _size, scale);
        }
    }
}
