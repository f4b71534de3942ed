using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>
/// y = activation(gate) · up. SiLU is x · σ(x), and GELU's tanh form is x · σ(Linear · x + Cubic · x³).
/// </summary>
internal static unsafe class Gates<TV, T>
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    /// <summary>2 · √(2 / π).</summary>
    private const float Linear = 1.5957691216f;
    private const float Cubic = 0.044715f * Linear;

    public static void Forward(Tensor input, Tensor output, Activation activation)
    {
        Matrix<T> x = new(input), y = new(output);
        Threads.For((int)input.size(0), x.RowStride, row => Row(x[row], y[row], y.RowStride, activation));
    }

    public static void Backward(Tensor input, Tensor dOutput, Tensor dInput, Activation activation)
    {
        Matrix<T> x = new(input), dy = new(dOutput), dx = new(dInput);
        Threads.For(
            (int)input.size(0), x.RowStride, row => RowBackward(x[row], dy[row], dx[row], dy.RowStride, activation));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TV Sigmoid(TV x) => TV.Of(1) / (TV.Of(1) + Simd<TV>.Exp(TV.Of(0) - x));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Row(T* x, T* y, int count, Activation activation)
    {
        for (int i = 0; i < count; i += TV.Count)
        {
            int left = count - i;
            TV gate = Simd<TV>.Load(x + i, left);
            TV up = Simd<TV>.Load(x + count + i, left);
            TV sigmoid = Sigmoid(activation == Activation.Gelu ? Inner(gate) : gate);
            Simd<TV>.Store((activation == Activation.Sigmoid ? sigmoid : gate * sigmoid) * up, y + i, left);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void RowBackward(T* x, T* dy, T* dx, int count, Activation activation)
    {
        for (int i = 0; i < count; i += TV.Count)
        {
            int left = count - i;
            TV gate = Simd<TV>.Load(x + i, left);
            TV up = Simd<TV>.Load(x + count + i, left);
            TV gradient = Simd<TV>.Load(dy + i, left);
            TV sigmoid = Sigmoid(activation == Activation.Gelu ? Inner(gate) : gate);
            TV rest = TV.Of(1) - sigmoid;
            TV inner = activation == Activation.Gelu
                ? gate * TV.MultiplyAdd(gate * gate, TV.Of(3 * Cubic), TV.Of(Linear))
                : gate;
            bool bare = activation == Activation.Sigmoid;
            TV slope = sigmoid * (bare ? rest : TV.MultiplyAdd(inner, rest, TV.Of(1)));
            Simd<TV>.Store(gradient * up * slope, dx + i, left);
            Simd<TV>.Store((bare ? gradient : gradient * gate) * sigmoid, dx + count + i, left);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TV Inner(TV x) => x * TV.MultiplyAdd(x * x, TV.Of(Cubic), TV.Of(Linear));
}
