using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>
/// All the products of an <see cref="Adapter"/> in one kernel. At a low rank they are so small that calling a general
/// product for each would cost more than the arithmetic.
/// </summary>
internal sealed unsafe class Adapters<TV, T>(Tensor tensor, Adapter adapter)
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    /// <summary>Above this rank, general products are quicker.</summary>
    private const int HighestRank = 32;

    private const int BlockRows = 48, BlockColumns = 256;

    private readonly Matrix<T> _input = new(tensor), _down = new(adapter.Down), _up = new(adapter.Up);
    private readonly int _rows = (int)tensor.size(0);
    private readonly int _rank = adapter.Rank;

    /// <summary>The columns of the input in the low rank, for all the layers.</summary>
    private int Low => _rank * adapter.Widths.Length;

    private int Depth => _input.RowStride;

    public static bool Handles(Adapter adapter) => adapter.Rank <= HighestRank
        && adapter.Down.size(1) % TV.Count == 0 && Array.TrueForAll(adapter.Widths, width => width % TV.Count == 0);

    public void Forward(Matrix<T> output)
    {
        Matrix<float> low = new(Memory.Scratch(_rows * Low, slot: 2), Low);
        EachStrip(DotProducts<TV>.TileRows, Depth * Low / 8, (row, rows) => Reduce(row, rows, low));

        List<Block> blocks = Blocks();
        int strips = (_rows + BlockRows - 1) / BlockRows;
        Threads.For(strips * blocks.Count, (Math.Min(_rows, BlockRows) + 8L) * BlockColumns * _rank / 4, task =>
        {
            (int row, Block block) = (task / blocks.Count * BlockRows, blocks[task % blocks.Count]);
            Matrix<float> up = new(Memory.Scratch(_rank * BlockColumns, slot: 1), BlockColumns);
            Transposes.Copy(_up.From(block.Column, 0), up, block.Width, _rank);
            int rows = Math.Min(BlockRows, _rows - row);
            AddProduct(low.From(row, block.Low), up, output.From(row, block.Column), rows, _rank, block.Width);
        });
    }

    public void Backward(Matrix<T> dOutput, Matrix<T> dInput, Matrix<float> dDown, Matrix<float> dUp)
    {
        int width = dOutput.RowStride;
        Matrix<float> up = new(Memory.Scratch((_rank * width) + (2 * _rows * Low), slot: 2), width);
        Matrix<float> low = new(up[_rank], Low), dLow = low.From(_rows, 0);
        Transposes.Copy(_up, up, width, _rank);
        EachStrip(BlockRows / 4, (Depth * Low) + (width * _rank), (row, rows) =>
        {
            Reduce(row, rows, low);
            for (int layer = 0, column = 0; layer < adapter.Widths.Length; column += adapter.Widths[layer++])
            {
                (Matrix<T> dPart, Matrix<float> target) = (dOutput.From(row, column), dLow.From(row, layer * _rank));
                DotProducts<TV>.Multiply(dPart, up.From(0, column), target, rows, adapter.Widths[layer], _rank);
            }

            Simd<TV>.Copy(dLow[row], dLow[row], rows * Low, adapter.Scale);
            AddProduct(dLow.From(row, 0), _down, dInput.From(row, 0), rows, Low, Depth);
        });

        List<Block> blocks = Blocks();
        int across = (Depth + BlockColumns - 1) / BlockColumns;
        Threads.For(across + blocks.Count, (long)_rows * BlockColumns * _rank / 4, task =>
        {
            if (task < across)
            {
                int column = task * BlockColumns, columns = Math.Min(BlockColumns, Depth - column);
                AddGradient(dLow, _input.From(0, column), dDown.From(0, column), Low, columns);
                return;
            }

            Block block = blocks[task - across];
            Matrix<float> sums = new(Memory.Scratch(_rank * BlockColumns), BlockColumns);
            Transposes.Copy(dUp.From(block.Column, 0), sums, block.Width, _rank);
            AddGradient(low.From(0, block.Low), dOutput.From(0, block.Column), sums, _rank, block.Width);
            Transposes.Copy(sums, dUp.From(block.Column, 0), _rank, block.Width);
        });
    }

    /// <summary>target[rows, columns] += a · b.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddProduct<TB>(
        Matrix<float> a, Matrix<TB> b, Matrix<T> target, int rows, int depth, int columns)
        where TB : unmanaged
    {
        for (int row = 0; row < rows; row++)
        {
            int column = 0;
            for (; column + (4 * TV.Count) <= columns; column += 4 * TV.Count)
            {
                T* to = target[row] + column;
                TB* from = b.Data + column;
                TV c0 = TV.Load(to), c1 = TV.Load(to + TV.Count);
                TV c2 = TV.Load(to + (2 * TV.Count)), c3 = TV.Load(to + (3 * TV.Count));
                for (float* factor = a[row], end = factor + depth; factor < end; factor++, from += b.RowStride)
                {
                    TV each = TV.Broadcast(factor);
                    TV.AddProduct(ref c0, each, TV.Load(from));
                    TV.AddProduct(ref c1, each, TV.Load(from + TV.Count));
                    TV.AddProduct(ref c2, each, TV.Load(from + (2 * TV.Count)));
                    TV.AddProduct(ref c3, each, TV.Load(from + (3 * TV.Count)));
                }

                TV.Store(c0, to);
                TV.Store(c1, to + TV.Count);
                TV.Store(c2, to + (2 * TV.Count));
                TV.Store(c3, to + (3 * TV.Count));
            }

            for (; column < columns; column += TV.Count)
            {
                TV sum = TV.Load(target[row] + column);
                for (int i = 0; i < depth; i++)
                {
                    TV.AddProduct(ref sum, TV.Broadcast(a[row] + i), TV.Load(b[i] + column));
                }

                TV.Store(sum, target[row] + column);
            }
        }
    }

    /// <summary>gradient[ranks, columns] += lowᵀ · wide, over a few rows at a time, which stay in the cache.</summary>
    private void AddGradient(Matrix<float> low, Matrix<T> wide, Matrix<float> gradient, int ranks, int columns)
    {
        for (int row = 0; row < _rows; row += BlockRows)
        {
            int rows = Math.Min(BlockRows, _rows - row);
            Matrix<float> factors = low.From(row, 0).Transposed;
            Gemm<TV>.Multiply(factors, wide.From(row, 0), gradient, ranks, rows, columns, add: true);
        }
    }

    /// <summary>Some rows of Scale · input · downᵀ.</summary>
    private void Reduce(int row, int rows, Matrix<float> low)
    {
        Matrix<float> input = new(Memory.Scratch(rows * Depth), Depth);
        Simd<TV>.Copy(_input[row], input.Data, rows * Depth, adapter.Scale);
        DotProducts<TV>.Multiply(input, _down, low.From(row, 0), rows, Depth, Low);
    }

    private void EachStrip(int height, long rowCost, Action<int, int> work) => Threads.For(
        (_rows + height - 1) / height, height * rowCost, i => work(i * height, Math.Min(height, _rows - (i * height))));

    private List<Block> Blocks()
    {
        List<Block> blocks = [];
        for (int layer = 0, start = 0; layer < adapter.Widths.Length; start += adapter.Widths[layer++])
        {
            for (int column = 0; column < adapter.Widths[layer]; column += BlockColumns)
            {
                blocks.Add(new(start + column, Math.Min(BlockColumns, adapter.Widths[layer] - column), layer * _rank));
            }
        }

        return blocks;
    }

    /// <summary>Some of one layer's columns of the output, and the first of that layer's in the low rank.</summary>
    private readonly record struct Block(int Column, int Width, int Low);
}
