using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>RoPE on the two halves of each query and key head, after the head's own RMSNorm if it has one.</summary>
internal static unsafe class Rotations<TV, T>
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    public static void Forward(Tensor input, Rotation rotation, Tensor output)
    {
        Matrix<T> x = new(input), y = new(output);
        Matrix<float> cos = new(rotation.Cos), sin = new(rotation.Sin);
        HeadShape shape = rotation.Shape;
        int size = shape.Size;
        float* norms = rotation.Norms is null ? null : rotation.Norms.Address<float>();
        Threads.For((int)input.size(0), shape.Width, row =>
        {
            float* head = Memory.Scratch(size);
            for (int h = 0; h < shape.Queries + shape.KeyValues; h++)
            {
                Simd<TV>.Copy(x[row] + (h * size), head, size);
                if (norms != null)
                {
                    Norms<TV, float>.Row(head, norms + (h < shape.Queries ? 0 : size), rotation.Epsilon, head, size);
                }

                Turn(head, cos[row], sin[row], 1, y[row] + (h * size), size / 2);
            }

            Simd<TV>.Copy(x[row] + shape.ValueColumn(0), y[row] + shape.ValueColumn(0), shape.KeyWidth);
        });
    }

    public static void Backward(Tensor input, Rotation rotation, Tensor gradient, Tensor? dNorms)
    {
        Matrix<T> x = new(input), d = new(gradient);
        Matrix<float> cos = new(rotation.Cos), sin = new(rotation.Sin);
        HeadShape shape = rotation.Shape;
        int size = shape.Size;
        float* norms = rotation.Norms is null ? null : rotation.Norms.Address<float>();
        float* sum = Threads.Sum((int)input.size(0), shape.Width, 2 * size, (row, dWeights) =>
        {
            float* head = Memory.Scratch(2 * size);
            float* dHead = head + size;
            for (int h = 0; h < shape.Queries + shape.KeyValues; h++)
            {
                T* slot = d[row] + (h * size);
                Turn(slot, cos[row], sin[row], -1, slot, size / 2);
                if (norms != null)
                {
                    int norm = h < shape.Queries ? 0 : size;
                    Simd<TV>.Copy(x[row] + (h * size), head, size);
                    Memory.Clear(dHead, size);
                    Norms<TV, T>.RowBackward(
                        head, norms + norm, rotation.Epsilon, slot, dHead, (float*)dWeights + norm, size);
                    Simd<TV>.Copy(dHead, slot, size);
                }
            }
        });
        if (dNorms is not null)
        {
            Simd<TV>.Add(dNorms.Address<float>(), sum, dNorms.Address<float>(), 2 * size);
        }
    }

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
}
