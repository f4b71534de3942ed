using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>The gradient's norm, and AdamW in a single pass over memory.</summary>
internal static unsafe class Optimizers<TV>
    where TV : unmanaged, ILanes<TV>
{
    private const int Chunk = 16384;

    public static double SumOfSquares(Tensor tensor)
    {
        float* values = tensor.Address<float>();
        long length = tensor.NumberOfElements;
        var sums = new double[(length + Chunk - 1) / Chunk];
        Threads.For(sums.Length, Chunk / 4, chunk =>
        {
            long start = (long)chunk * Chunk;
            sums[chunk] = Simd<TV>.Dot(values + start, values + start, (int)Math.Min(Chunk, length - start));
        });
        return sums.Sum();
    }

    public static void Update(Tensor weight, Tensor gradient, Tensor mean, Tensor variance, Tensor? copy, AdamStep step)
    {
        float* w = weight.Address<float>();
        float* g = gradient.Address<float>();
        float* m = mean.Address<float>();
        float* v = variance.Address<float>();
        ushort* rounded = copy is null ? null : copy.Address<ushort>();
        long length = weight.NumberOfElements;
        Threads.For((int)((length + Chunk - 1) / Chunk), Chunk, chunk =>
        {
            long start = (long)chunk * Chunk;
            int count = (int)Math.Min(Chunk, length - start);
            Update(w + start, g + start, m + start, v + start, count, step);
            Memory.Clear(g + start, count);
            if (rounded != null)
            {
                Simd<TV>.Copy(w + start, rounded + start, count);
            }
        });
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Update(float* w, float* g, float* m, float* v, int count, AdamStep step)
    {
        TV clip = TV.Of((float)step.GradientScale);
        TV rate1 = TV.Of((float)(1 - step.Beta1));
        TV rate2 = TV.Of((float)(1 - step.Beta2));
        TV correction = TV.Of((float)step.VarianceScale);
        TV epsilon = TV.Of((float)step.Epsilon);
        TV stepSize = TV.Of((float)step.StepSize);
        TV decay = TV.Of((float)step.Decay);
        for (int i = 0; i < count; i += TV.Count)
        {
            int left = count - i;
            TV gradient = Simd<TV>.Load(g + i, left) * clip;
            TV mean = Simd<TV>.Load(m + i, left);
            TV variance = Simd<TV>.Load(v + i, left);
            TV weight = Simd<TV>.Load(w + i, left);
            mean = TV.MultiplyAdd(gradient - mean, rate1, mean);
            variance = TV.MultiplyAdd((gradient * gradient) - variance, rate2, variance);
            TV change = stepSize * mean / (TV.Sqrt(variance * correction) + epsilon);
            Simd<TV>.Store(mean, m + i, left);
            Simd<TV>.Store(variance, v + i, left);
            Simd<TV>.Store(weight - TV.MultiplyAdd(weight, decay, change), w + i, left);
        }
    }
}
