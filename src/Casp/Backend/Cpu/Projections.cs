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

    /// <summary>
    /// The bf16 product cannot prefetch, and the processor's prefetcher follows only long runs of memory. So a block of
    /// weights is cut into so many runs of rows, and each call takes the next row of every run.
    /// </summary>
    private const int Runs = 12;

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
        bool dots = 2 * rows <= TV.Count && depth % TV.Count == 0;
        bool paired = !dots && typeof(T) == typeof(ushort) && TV.Count == 16 && Bf16Gemm.Handles(depth);

        // Blocks are whole cache lines of the output, so no two threads write to one.
        int share = features / Threads.Count;
        int block = paired && share >= 96 ? Math.Min(share / 96, 3) * 96 : Math.Clamp(share / 64, 1, 3) * 32;
        int tasks = Math.Min(Math.Max(Threads.Count, Threads.Many), (features + block - 1) / block);
        int taken = 0;
        Threads.For(tasks, (long)features * depth * lanes / 64 / tasks, _ =>
        {
            if (taken >= features)
            {
                return;
            }

            // Each thread arranges the input for itself, which is quicker than fetching it from another core.
            Matrix<float> arranged = dots ? Widened(x, rows) : InLanes(x, rows, lanes, paired);
            Matrix<float> result = new(Memory.Scratch(block * lanes), lanes);
            int first;
            while ((first = Interlocked.Add(ref taken, block) - block) < features)
            {
                int count = Math.Min(block, features - first);
                if (dots)
                {
                    DotProducts<TV>.Multiply(arranged, w.From(first, 0), y.From(0, first), rows, depth, count);
                    continue;
                }

                if (paired)
                {
                    MultiplyInRuns(new((ushort*)w[first], depth), arranged, result, count);
                }
                else
                {
                    Gemm<TV>.MultiplyWeights(w.From(first, 0), arranged, result, count, lanes);
                }

                Transposes.Copy(result, y.From(0, first), count, rows);
            }
        });
    }

    private static Matrix<float> Widened(Matrix<T> x, int rows)
    {
        Matrix<float> floats = new(Memory.Scratch(rows * x.RowStride, slot: 1), x.RowStride);
        Simd<TV>.Copy(x.Data, floats.Data, rows * x.RowStride);
        return floats;
    }

    /// <summary>The transposed input. If it is <paramref name="paired"/>, an element holds two bf16 numbers.</summary>
    private static Matrix<float> InLanes(Matrix<T> x, int rows, int lanes, bool paired)
    {
        int depth = paired ? x.RowStride / 2 : x.RowStride;
        Matrix<float> columns = new(Memory.Scratch(depth * lanes, slot: 1), lanes);
        Memory.Clear(columns.Data, rows == lanes ? 0 : depth * lanes);
        if (paired)
        {
            Transposes.Copy(new Matrix<float>((float*)x.Data, depth), columns, rows, depth);
        }
        else
        {
            Transposes.Copy(x, columns, rows, depth);
        }

        return columns;
    }

    private static void MultiplyInRuns(Matrix<ushort> weights, Matrix<float> pairs, Matrix<float> result, int count)
    {
        (int depth, int lanes, int length) = (weights.RowStride, result.RowStride, count / Runs);
        for (int i = 0; i < length; i++)
        {
            Matrix<ushort> rows = new(weights[i], length * depth);
            Bf16Gemm.Multiply(rows, pairs, new(result[i], length * lanes), Runs, depth, lanes);
        }

        int done = length * Runs;
        if (done < count)
        {
            Bf16Gemm.Multiply(weights.From(done, 0), pairs, result.From(done, 0), count - done, depth, lanes);
        }

        Bf16Gemm.Release();
    }
}
