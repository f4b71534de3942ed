using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>
/// Computes output = input · weightᵀ for a few rows, where libtorch would spend most of its time repacking the weights.
/// It computes the transposed product instead, so that each token has a SIMD lane and the weights are read in their
/// stored order.
/// </summary>
internal static unsafe class Projections<TV, T>
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    private const int FewRows = 64;

    public static void Run(Tensor input, Tensor weight, Tensor output)
    {
        int rows = (int)input.size(0);
        if (rows > FewRows)
        {
            using Tensor transposed = weight.t();
            Products<TV, T>.Run(input, transposed, output, add: false, scale: 1);
            return;
        }

        Matrix<T> x = new(input), w = new(weight), y = new(output);
        (int depth, int features) = (x.RowStride, y.RowStride);
        int lanes = (rows + TV.Count - 1) / TV.Count * TV.Count;
        bool paired = typeof(T) == typeof(ushort) && TV.Count == 16 && Bf16Gemm.Handles(depth);

        // Blocks are whole cache lines of the output, so no two threads write to one.
        int block = Math.Clamp(features / Threads.Count / 64, 1, 3) * 32;
        int tasks = Math.Min(Math.Max(Threads.Count, Threads.Many), (features + block - 1) / block);
        int taken = 0;
        Threads.For(tasks, (long)features * depth * lanes / 64 / tasks, _ =>
        {
            if (taken >= features)
            {
                return;
            }

            // Each thread transposes the input for itself, which is quicker than fetching it from another core.
            Matrix<float> columns = new(Memory.Scratch(depth * lanes, slot: 1), lanes);
            Matrix<float> result = new(Memory.Scratch(block * lanes), lanes);
            Memory.Clear(columns.Data, rows == lanes ? 0 : (paired ? depth / 2 : depth) * lanes);
            if (paired)
            {
                Transposes.Copy(new Matrix<float>((float*)x.Data, depth / 2), columns, rows, depth / 2);
            }
            else
            {
                Transposes.Copy(x, columns, rows, depth);
            }

            int first;
            while ((first = Interlocked.Add(ref taken, block) - block) < features)
            {
                int count = Math.Min(block, features - first);
                if (paired)
                {
                    Bf16Gemm.Multiply(new((ushort*)w[first], depth), columns, result, count, depth, lanes);
                }
                else
                {
                    Gemm<TV>.MultiplyWeights(w.From(first, 0), columns, result, count, lanes);
                }

                Transposes.Copy(result, y.From(0, first), count, rows);
            }
        });
    }
}
