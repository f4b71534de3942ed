using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Casp.Backend.Cpu;

/// <summary>
/// For AVX-512, with two 16-bit sums in each lane. Those may wrap around on the way, since their final values fit.
/// Without AVX-512 it computes the same with plain vector operations, for tests.
/// </summary>
internal unsafe struct Dots512(Vector512<int> value) : IDots<Dots512>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    private Vector512<int> _value = value;

    public static int Count => 16;

    [MethodImpl(Inline)]
    public static int Correction(int first, int second) => (ushort)(-128 * first) | ((-128 * second) << 16);

    [MethodImpl(Inline)]
    public static Dots512 LoadWeights(byte* source) => new(Vector512.Load((int*)source));

    [MethodImpl(Inline)]
    public static Dots512 LoadScales(ushort* source) =>
        new(Vector512.WidenLower(Vector256.Load(source).ToVector512Unsafe()).AsInt32() << 16);

    [MethodImpl(Inline)]
    public static Dots512 Broadcast(int* source) => new(Vector512.Create(*source));

    [MethodImpl(Inline)]
    public static void AddProduct(ref Dots512 sum, Dots512 weights, Dots512 inputs)
    {
        Vector512<short> w = weights._value.AsInt16(), x = inputs._value.AsInt16();
        Vector512<short> pairs = Avx512BW.IsSupported
            ? Avx512BW.MultiplyAddAdjacent(w.AsByte(), x.AsSByte())
            : Vector512.AddSaturate(((w << 8) >>> 8) * ((x << 8) >> 8), (w >>> 8) * (x >> 8));
        sum._value = (sum._value.AsInt16() + pairs).AsInt32();
    }

    [MethodImpl(Inline)]
    public static void Accumulate(Dots512 sum, Dots512 scales, Dots512 scale, float* totals)
    {
        Vector512<int> whole = Avx512BW.IsSupported
            ? Avx512BW.MultiplyAddAdjacent(sum._value.AsInt16(), Vector512<short>.One)
            : ((sum._value << 16) >> 16) + (sum._value >> 16);
        Vector512<float> scaled = Vector512.ConvertToSingle(whole) * scales._value.AsSingle();
        Vector512.MultiplyAddEstimate(scaled, scale._value.AsSingle(), Vector512.Load(totals)).Store(totals);
    }
}
