using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>SwiGLU: y = gate · σ(gate) · up.</summary>
internal static unsafe class Gates<TV, T>
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    public static void Forward(Tensor input, Tensor output)
    {
        Matrix<T> x = new(input), y = new(output);
        Threads.For((int)input.size(0), x.RowStride, row => Row(x[row], y[row], y.RowStride));
    }

    public static void Backward(Tensor input, Tensor dOutput, Tensor dInput)
    {
        Matrix<T> x = new(input), dy = new(dOutput), dx = new(dInput);
        Threads.For((int)input.size(0), x.RowStride, row => RowBackward(x[row], dy[row], dx[row], dy.RowStride));
    }

    private static void Row(T* x, T* y, int count)
    {
        for (int i = 0; i < count; i += TV.Count)
        {
            int left = count - i;
            TV gate = Simd<TV>.Load(x + i, left);
            TV up = Simd<TV>.Load(x + count + i, left);
            Simd<TV>.Store(gate * Sigmoid(gate) * up, y + i, left);
        }
    }

    private static void RowBackward(T* x, T* dy, T* dx, int count)
    {
        for (int i = 0; i < count; i += TV.Count)
        {
            int left = count - i;
            TV gate = Simd<TV>.Load(x + i, left);
            TV up = Simd<TV>.Load(x + count + i, left);
            TV gradient = Simd<TV>.Load(dy + i, left);
            TV sigmoid = Sigmoid(gate);
            TV slope = sigmoid * TV.MultiplyAdd(gate, TV.Of(1) - sigmoid, TV.Of(1));
            Simd<TV>.Store(gradient * up * slope, dx + i, left);
            Simd<TV>.Store(gradient * gate * sigmoid, dx + count + i, left);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TV Sigmoid(TV x) => TV.Of(1) / (TV.Of(1) + Simd<TV>.Exp(TV.Of(0) - x));
}
