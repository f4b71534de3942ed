using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>output = input · weightᵀ: libtorch for many rows, and a kernel that streams the weights for few.</summary>
internal static unsafe class Projections<TV, T>
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    private const int FewRows = 64;
    private const int Features = 8 * Gemm<TV>.TileRows;

    public static void Run(Tensor input, Tensor weight, Tensor output)
    {
        int rows = (int)input.size(0);
        if (rows > FewRows)
        {
            using Tensor transposed = weight.t();
            output.SetProduct(input, transposed);
            return;
        }

        // Computes the transposed product, so that each token has a lane and the weights are read as they lie.
        Matrix<T> x = new(input), w = new(weight), y = new(output);
        int depth = x.RowStride;
        int features = y.RowStride;
        int lanes = (rows + TV.Count - 1) / TV.Count * TV.Count;
        Matrix<float> columns = new(Memory.Scratch(depth * lanes, slot: 1), lanes);
        Threads.For((depth + 31) / 32, 128L * lanes, block =>
        {
            int first = block * 32;
            int count = Math.Min(32, depth - first);
            Memory.Clear(columns[first], count * lanes);
            Transposes.Copy(x.From(0, first), columns.From(first, 0), rows, count);
        });
        Threads.For((features + Features - 1) / Features, (long)Features * depth * lanes / 16, block =>
        {
            int first = block * Features;
            int count = Math.Min(Features, features - first);
            Matrix<float> result = new(Memory.Scratch(Features * lanes), lanes);
            Gemm<TV>.Multiply(w.From(first, 0), columns, result, count, depth, lanes);
            Transposes.Copy(result, y.From(0, first), count, rows);
        });
    }
}
