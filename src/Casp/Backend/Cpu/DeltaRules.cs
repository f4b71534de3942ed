using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>
/// The gated delta rule, token by token, on a tile of a state that fits the first-level cache. The backward pass keeps
/// the state at the start of each chunk of tokens, and computes one chunk's states again when it comes to it.
/// </summary>
internal sealed unsafe class DeltaRules<TV, T>(Tensor heads, Tensor gates, DeltaShape shape)
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    private const int TileRows = 16;
    private const int Chunk = 32;

    private readonly Matrix<T> _heads = new(heads);
    private readonly Matrix<float> _gates = new(gates);
    private readonly int _size = shape.PaddedKeySize;
    private readonly int _tile = TileRows * shape.PaddedKeySize;

    public void Forward(Recurrence past, Matrix<float> output)
    {
        Matrix<float> states = past.States is null ? default : new(past.States);
        int[] slots = past.Slots?.Values ?? [];
        if (past.Decodes)
        {
            Threads.For(slots.Length * shape.KeyHeads, shape.StateFloats / shape.KeyHeads, task =>
            {
                (int row, int keyHead) = Math.DivRem(task, shape.KeyHeads);
                Matrix<float> units = Units(row, 1, keyHead);
                foreach (Tile tile in Tiles(keyHead))
                {
                    float* state = states[slots[row]] + (tile.Column * _size);
                    Advance(units, tile, row, 1, state, output);
                }
            });
            return;
        }

        ILookup<int, int> stored = past.Stored.Zip(slots).ToLookup(each => each.First.Start, each => each.Second);
        EachTree(past, (tree, keyHead, units) =>
        {
            Matrix<float> ends = new(Memory.Scratch(tree.Count * _tile, slot: 1), _tile);
            foreach (Tile tile in Tiles(keyHead))
            {
                foreach ((int i, Segment segment) in tree.Index())
                {
                    Begin(tree, i, ends);
                    Advance(units, tile, segment.Start, segment.Length, ends[i], output);
                    foreach (int slot in stored[segment.Start])
                    {
                        Simd<TV>.Copy(ends[i], states[slot] + (tile.Column * _size), tile.Rows * _size);
                    }
                }
            }
        });
    }

    public void Backward(Recurrence past, Matrix<float> dOutput, Matrix<T> dHeads, Matrix<float> dGates) =>
        EachTree(past, (tree, keyHead, units) =>
        {
            (int start, int rows) = (tree[0].Start, tree.Sum(segment => segment.Length));
            (int Segment, int Start, int Length)[] chunks =
            [
                .. from i in Enumerable.Range(0, tree.Count)
                   from chunk in Enumerable.Range(tree[i].Start, tree[i].Length).Chunk(Chunk)
                   select (i, chunk[0], chunk.Length),
            ];
            int tiles = tree.Count + chunks.Length + Chunk + 1;
            Matrix<float> ends = new(Memory.Scratch((tiles * _tile) + (2 * rows * _size), slot: 1), _tile);
            Matrix<float> starts = ends.From(tree.Count, 0), inChunk = starts.From(chunks.Length, 0);
            Memory.Clear(ends[tiles], 2 * rows * _size);
            Matrix<float> dUnits = new(ends[tiles], 2 * _size);
            var sums = new Gradients(dOutput, dHeads, dGates, dUnits.From(-start, 0));
            foreach (Tile tile in Tiles(keyHead))
            {
                foreach ((int i, (int segment, int first, int length)) in chunks.Index())
                {
                    if (first == tree[segment].Start)
                    {
                        Begin(tree, segment, ends);
                    }

                    Simd<TV>.Copy(ends[segment], starts[i], _tile);
                    Advance(units, tile, first, length, ends[segment], default);
                }

                // From here on, each segment's place holds the gradient of its state. A child's is added to its
                // parent's, which comes earlier and so is taken later.
                Memory.Clear(ends.Data, tree.Count * _tile);
                foreach ((int i, (int segment, int first, int length)) in chunks.Index().Reverse())
                {
                    Simd<TV>.Copy(starts[i], inChunk[0], _tile);
                    Retreat(units, tile, first, length, inChunk, ends[segment], sums);
                    if (first == tree[segment].Start && tree[segment].Parent is Segment parent)
                    {
                        float* sum = ends[tree.IndexOf(parent)];
                        Simd<TV>.Add(sum, ends[segment], sum, _tile);
                    }
                }
            }

            for (int row = start; row < start + rows; row++)
            {
                int column = keyHead * shape.KeySize;
                UnitBackward(row, column, sums.Units[row], 1 / MathF.Sqrt(shape.KeySize), dHeads);
                UnitBackward(row, shape.KeyWidth + column, sums.Units[row] + _size, 1, dHeads);
            }
        });

    private void EachTree(Recurrence past, Action<List<Segment>, int, Matrix<float>> work)
    {
        List<List<Segment>> trees = Segment.Trees(past.Segments);
        long cost = (long)past.Segments.Sum(each => each.Length) * shape.StateFloats / shape.KeyHeads / trees.Count;
        Threads.For(trees.Count * shape.KeyHeads, cost, task =>
        {
            (List<Segment> tree, int keyHead) = (trees[task / shape.KeyHeads], task % shape.KeyHeads);
            work(tree, keyHead, Units(tree[0].Start, tree.Sum(segment => segment.Length), keyHead));
        });
    }

    private IEnumerable<Tile> Tiles(int keyHead)
    {
        for (int head = keyHead * shape.Sharing; head < (keyHead + 1) * shape.Sharing; head++)
        {
            for (int row = 0; row < shape.ValueSize; row += TileRows)
            {
                int rows = Math.Min(TileRows, shape.ValueSize - row);
                yield return new Tile(head, (head * shape.ValueSize) + row, rows, IsFirst: row == 0);
            }
        }
    }

    /// <summary>Starts a segment's state from its parent's last, or from nothing.</summary>
    private void Begin(List<Segment> tree, int segment, Matrix<float> ends)
    {
        Memory.Clear(ends[segment], _tile);
        if (tree[segment].Parent is Segment parent)
        {
            Simd<TV>.Copy(ends[tree.IndexOf(parent)], ends[segment], _tile);
        }
    }

    /// <summary>Each row's normalised query and then its key, indexed by the rows of the whole batch.</summary>
    private Matrix<float> Units(int start, int rows, int keyHead)
    {
        Matrix<float> units = new(Memory.Scratch(2 * rows * _size), 2 * _size);
        Memory.Clear(units.Data, 2 * rows * _size);
        for (int row = 0; row < rows; row++)
        {
            T* query = _heads[start + row] + (keyHead * shape.KeySize);
            T* key = query + shape.KeyWidth;
            Simd<TV>.Copy(query, units[row], shape.KeySize, Shrink(query) / MathF.Sqrt(shape.KeySize));
            Simd<TV>.Copy(key, units[row] + _size, shape.KeySize, Shrink(key));
        }

        return units.From(-start, 0);
    }

    private float Shrink(T* head) => 1 / MathF.Sqrt(Simd<TV>.Dot(head, head, shape.KeySize) + DeltaShape.Epsilon);

    private void UnitBackward(int row, int column, float* dUnit, float scale, Matrix<T> dHeads)
    {
        float* raw = stackalloc float[shape.KeySize];
        float shrink = Shrink(_heads[row] + column);
        Simd<TV>.Copy(_heads[row] + column, raw, shape.KeySize);
        Simd<TV>.Copy(raw, raw, shape.KeySize, -Simd<TV>.Dot(raw, dUnit, shape.KeySize) * shrink * shrink);
        Simd<TV>.Add(raw, dUnit, raw, shape.KeySize);
        Simd<TV>.Copy(raw, dHeads[row] + column, shape.KeySize, scale * shrink);
    }

    private DeltaStep<TV> Step(Matrix<float> units, Tile tile, int row) =>
        new(units[row], units[row] + _size, _size, _gates[row][tile.Head], _gates[row][shape.ValueHeads + tile.Head]);

    private T* Values(Matrix<T> all, Tile tile, int row) => all[row] + (2 * shape.KeyWidth) + tile.Column;

    /// <summary>Moves a state over some rows in place. An output that points nowhere is not written.</summary>
    private void Advance(Matrix<float> units, Tile tile, int first, int length, float* state, Matrix<float> output)
    {
        float* values = stackalloc float[2 * TileRows];
        for (int row = first; row < first + length; row++)
        {
            Simd<TV>.Copy(Values(_heads, tile, row), values, tile.Rows);
            float* target = output.Data == null ? values + TileRows : output[row] + tile.Column;
            Step(units, tile, row).Forward(state, state, tile.Rows, values, target);
        }
    }

    /// <summary>The backward pass of one chunk, whose first state is in <paramref name="states"/>.</summary>
    private void Retreat(
        Matrix<float> units, Tile tile, int first, int length, Matrix<float> states, float* dState, Gradients sums)
    {
        float* scratch = stackalloc float[(Chunk + 1) * TileRows];
        Matrix<float> errors = new(scratch + TileRows, TileRows);
        for (int i = 0; i < length; i++)
        {
            Simd<TV>.Copy(Values(_heads, tile, first + i), errors[i], tile.Rows);
            Step(units, tile, first + i).Forward(states[i], states[i + 1], tile.Rows, errors[i], scratch);
        }

        for (int i = length - 1, row = first + i; i >= 0; i--, row--)
        {
            Simd<TV>.Copy(sums.Output[row] + tile.Column, scratch, tile.Rows);
            (float beta, float logDecay) = Step(units, tile, row)
                .Backward(states[i], dState, tile.Rows, errors[i], scratch, sums.Units[row], sums.Units[row] + _size);
            Simd<TV>.Copy(scratch, Values(sums.Heads, tile, row), tile.Rows);
            float* dGates = sums.Gates[row] + tile.Head;
            dGates[0] = beta + (tile.IsFirst ? 0 : dGates[0]);
            dGates[shape.ValueHeads] = logDecay + (tile.IsFirst ? 0 : dGates[shape.ValueHeads]);
        }
    }

    /// <summary>Some rows of a value head's state, and the first one's column among all the values.</summary>
    private readonly record struct Tile(int Head, int Column, int Rows, bool IsFirst);

    private sealed record Gradients(Matrix<float> Output, Matrix<T> Heads, Matrix<float> Gates, Matrix<float> Units);
}
