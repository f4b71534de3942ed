using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>
/// Computes output = input · weightᵀ for a few rows, where libtorch would spend most of its time repacking the weights.
/// The weights are read in their stored order. Very few rows take <see cref="DotProducts{TV}"/>, and for more, the
/// transposed product gives each token a SIMD lane.
/// </summary>
internal static unsafe class Projections<TV, T>
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    private const int FewRows = 64;

    public static void Run(Tensor input, Tensor weight, Tensor output)
    {
        Matrix<T> x = new(input), w = new(weight), y = new(output);
        (int rows, int depth, int features) = ((int)input.size(0), x.RowStride, y.RowStride);
        bool dots = 2 * rows <= TV.Count && depth % TV.Count == 0;
        bool isWideBf16 = typeof(T) == typeof(ushort) && TV.Count == 16;
        if (!dots && isWideBf16 && PairedProjections.Handles(rows, depth, features))
        {
            PairedProjections.Run(new(input), new(weight), new(output), rows);
            return;
        }

        if (rows > FewRows)
        {
            using Tensor transposed = weight.t();
            Products<TV, T>.Run(input, transposed, output, add: false, scale: 1);
            return;
        }

        // Blocks are whole cache lines of the output, so no two threads write to one.
        int block = Math.Clamp(features / Threads.Count / 64, 1, 3) * 32;
        int lanes = (rows + TV.Count - 1) / TV.Count * TV.Count;
        int tasks = Math.Min(Math.Max(Threads.Count, Threads.Many), (features + block - 1) / block);
        int taken = 0;
        Threads.For(tasks, (long)features * depth * lanes / 64 / tasks, _ =>
        {
            if (taken >= features)
            {
                return;
            }

            // Each thread arranges the input for itself, which is quicker than fetching it from another core.
            Matrix<float> arranged = dots ? Widened(x, rows) : InLanes(x, rows, lanes);
            Matrix<float> result = new(Memory.Scratch(block * lanes), lanes);
            int first;
            while ((first = Interlocked.Add(ref taken, block) - block) < features)
            {
                int count = Math.Min(block, features - first);
                if (dots)
                {
                    DotProducts<TV>.Multiply(arranged, w.From(first, 0), y.From(0, first), rows, depth, count);
                }
                else
                {
                    Gemm<TV>.MultiplyWeights(w.From(first, 0), arranged, result, count, lanes);
                    Transposes.Copy(result, y.From(0, first), count, rows);
                }
            }
        });
    }

    private static Matrix<float> Widened(Matrix<T> x, int rows)
    {
        Matrix<float> floats = new(Memory.Scratch(rows * x.RowStride, slot: 1), x.RowStride);
        Simd<TV>.Copy(x.Data, floats.Data, rows * x.RowStride);
        return floats;
    }

    private static Matrix<float> InLanes(Matrix<T> x, int rows, int lanes)
    {
        Matrix<float> columns = new(Memory.Scratch(x.RowStride * lanes, slot: 1), lanes);
        Memory.Clear(columns.Data, rows == lanes ? 0 : x.RowStride * lanes);
        Transposes.Copy(x, columns, rows, x.RowStride);
        return columns;
    }
}
