using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>RoPE on the two halves of the rotated part of each query and key head, after any RMSNorm.</summary>
internal static unsafe class Rotations<TV, T>
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    public static void Forward(Tensor input, Rotation rotation, Tensor output)
    {
        Matrix<T> x = new(input), y = new(output);
        (Matrix<float> cos, Matrix<float> sin) = Angles(rotation);
        HeadShape shape = rotation.Shape;
        (int size, int pairs, int values) = (shape.Size, cos.RowStride, shape.ValueColumn(0));
        Span[] spans = Spans(rotation);
        float* norms = rotation.Norms is null ? null : rotation.Norms.Address<float>();
        Threads.For((int)input.size(0), shape.Width, row =>
        {
            float* heads = Memory.Scratch(shape.Width + size);
            float* zeros = heads + shape.Width;
            Simd<TV>.Copy(x[row], heads, shape.Width);
            Memory.Clear(zeros, size);
            foreach ((int column, int count, int weight, float offset) in spans)
            {
                float* gain = weight < 0 ? zeros : norms + weight;
                Norms<TV, float>.Row(heads + column, gain, rotation.Epsilon, heads + column, count, offset);
            }

            for (int column = 0; column < values; column += size)
            {
                Turn(heads + column, cos[row], sin[row], 1, y[row] + column, pairs);
                Simd<TV>.Copy(heads + column + (2 * pairs), y[row] + column + (2 * pairs), size - (2 * pairs));
            }

            Simd<TV>.Copy(heads + values, y[row] + values, shape.KeyWidth);
        });
    }

    public static void Backward(Tensor input, Rotation rotation, Tensor gradient, Tensor? dNorms)
    {
        Matrix<T> x = new(input), d = new(gradient);
        (Matrix<float> cos, Matrix<float> sin) = Angles(rotation);
        HeadShape shape = rotation.Shape;
        Span[] spans = Spans(rotation);
        float* norms = rotation.Norms is null ? null : rotation.Norms.Address<float>();
        int weights = (int)(rotation.Norms?.size(0) ?? 0);
        float* sum = Threads.Sum((int)input.size(0), shape.Width, weights, (row, dWeights) =>
        {
            for (int column = 0; column < shape.ValueColumn(0); column += shape.Size)
            {
                Turn(d[row] + column, cos[row], sin[row], -1, d[row] + column, cos.RowStride);
            }

            foreach ((int column, int count, int weight, float offset) in spans)
            {
                // A norm without a weight reads zeros in its place, and its weight's gradient is thrown away.
                float* raw = Memory.Scratch(4 * count);
                float* dRaw = raw + count;
                Simd<TV>.Copy(x[row] + column, raw, count);
                Memory.Clear(dRaw, weight < 0 ? 3 * count : count);
                float* gain = weight < 0 ? raw + (2 * count) : norms + weight;
                float* dGain = weight < 0 ? raw + (3 * count) : (float*)dWeights + weight;
                Norms<TV, T>.RowBackward(raw, gain, rotation.Epsilon, d[row] + column, dRaw, dGain, count, offset);
                Simd<TV>.Copy(dRaw, d[row] + column, count);
            }
        });
        if (dNorms is not null)
        {
            Simd<TV>.Add(dNorms.Address<float>(), sum, dNorms.Address<float>(), weights);
        }
    }

    private static (Matrix<float> Cos, Matrix<float> Sin) Angles(Rotation rotation) =>
        rotation.Cos is null ? default : (new(rotation.Cos), new(rotation.Sin!));

    private static Span[] Spans(Rotation rotation)
    {
        HeadShape shape = rotation.Shape;
        List<Span> spans = [];
        void Add(int start, int width, int count, int weight, float offset)
        {
            for (int column = start; column < start + width; column += count)
            {
                spans.Add(new Span(column, count, weight, offset));
            }
        }

        (int query, int key) =
            rotation.NormsAcrossHeads ? (shape.QueryWidth, shape.KeyWidth) : (shape.Size, shape.Size);
        if (rotation.Norms is not null)
        {
            Add(0, shape.QueryWidth, query, 0, rotation.Offset);
            Add(shape.QueryWidth, shape.KeyWidth, key, query, rotation.Offset);
        }

        Add(shape.ValueColumn(0), rotation.NormsValues ? shape.KeyWidth : 0, shape.Size, -1, 1);
        return [.. spans];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Turn<TFrom>(TFrom* x, float* cos, float* sin, float direction, T* y, int half)
        where TFrom : unmanaged
    {
        for (int i = 0; i < half; i += TV.Count)
        {
            int left = half - i;
            TV first = Simd<TV>.Load(x + i, left);
            TV second = Simd<TV>.Load(x + half + i, left);
            TV c = Simd<TV>.Load(cos + i, left);
            TV s = Simd<TV>.Load(sin + i, left) * TV.Of(direction);
            Simd<TV>.Store((first * c) - (second * s), y + i, left);
            Simd<TV>.Store((second * c) + (first * s), y + half + i, left);
        }
    }

    /// <summary>Columns that one norm covers, and where its weight starts; −1 if it has none.</summary>
    private readonly record struct Span(int Column, int Count, int Weight, float Offset);
}
