using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>RMSNorm: y = (weight + offset) · x / √(mean(x²) + ε).</summary>
internal static unsafe class Norms<TV, T>
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    public static void Forward(Tensor input, Tensor weight, float epsilon, Tensor output, float offset)
    {
        Matrix<float> x = new(input);
        Matrix<T> y = new(output);
        float* w = weight.Address<float>();
        Threads.For((int)input.size(0), x.RowStride, row => Row(x[row], w, epsilon, y[row], x.RowStride, offset));
    }

    public static void Backward(
        Tensor input, Tensor weight, float epsilon, Tensor dOutput, Tensor dInput, Tensor? dWeight, float offset)
    {
        Matrix<float> x = new(input), dx = new(dInput);
        Matrix<T> dy = new(dOutput);
        float* w = weight.Address<float>();
        int width = x.RowStride;
        float* sum = Threads.Sum((int)input.size(0), 2L * width, width, (row, dw) =>
            RowBackward(x[row], w, epsilon, dy[row], dx[row], (float*)dw, width, offset));
        if (dWeight is not null)
        {
            Simd<TV>.Add(dWeight.Address<float>(), sum, dWeight.Address<float>(), width);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Row(float* x, float* weight, float epsilon, T* y, int count, float offset)
    {
        TV scale = TV.Of(Scale(x, epsilon, count));
        for (int i = 0; i < count; i += TV.Count)
        {
            int left = count - i;
            TV gain = Simd<TV>.Load(weight + i, left) + TV.Of(offset);
            Simd<TV>.Store(Simd<TV>.Load(x + i, left) * scale * gain, y + i, left);
        }
    }

    /// <summary>Adds to <paramref name="dx"/> and <paramref name="dWeight"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void RowBackward(
        float* x, float* weight, float epsilon, T* dy, float* dx, float* dWeight, int count, float offset)
    {
        TV scale = TV.Of(Scale(x, epsilon, count));
        TV along = default;
        for (int i = 0; i < count; i += TV.Count)
        {
            int left = count - i;
            TV product = Simd<TV>.Load(dy + i, left) * Simd<TV>.Load(x + i, left) * scale;
            Simd<TV>.Store(Simd<TV>.Load(dWeight + i, left) + product, dWeight + i, left);
            along = TV.MultiplyAdd(product, Simd<TV>.Load(weight + i, left) + TV.Of(offset), along);
        }

        TV shrink = TV.Of(TV.Sum(along) / count) * scale;
        for (int i = 0; i < count; i += TV.Count)
        {
            int left = count - i;
            TV direct = Simd<TV>.Load(dy + i, left) * (Simd<TV>.Load(weight + i, left) + TV.Of(offset));
            TV change = direct - (Simd<TV>.Load(x + i, left) * shrink);
            Simd<TV>.Store(TV.MultiplyAdd(change, scale, Simd<TV>.Load(dx + i, left)), dx + i, left);
        }
    }

    private static float Scale(float* x, float epsilon, int count) =>
        1 / MathF.Sqrt((Simd<TV>.Dot(x, x, count) / count) + epsilon);
}
