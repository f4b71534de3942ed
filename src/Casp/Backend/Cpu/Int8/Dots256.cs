using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Casp.Backend.Cpu;

/// <summary>For AVX2, with two 16-bit sums in each lane, or with one of 32 bits if there is AVX-VNNI.</summary>
internal unsafe struct Dots256(Vector256<int> value) : IDots<Dots256>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    private Vector256<int> _value = value;

    public static int Count => 8;

    [MethodImpl(Inline)]
    public static int Correction(int first, int second) =>
        AvxVnni.IsSupported ? -128 * (first + second) : Dots512.Correction(first, second);

    [MethodImpl(Inline)]
    public static Dots256 LoadWeights(byte* source) => new(Vector256.Load((int*)source));

    [MethodImpl(Inline)]
    public static Dots256 LoadScales(ushort* source) =>
        new(Avx2.ConvertToVector256Int32(source) << 16);

    [MethodImpl(Inline)]
    public static Dots256 Broadcast(int* source) => new(Vector256.Create(*source));

    [MethodImpl(Inline)]
    public static void AddProduct(ref Dots256 sum, Dots256 weights, Dots256 inputs)
    {
        (Vector256<byte> w, Vector256<sbyte> x) = (weights._value.AsByte(), inputs._value.AsSByte());
        if (AvxVnni.IsSupported)
        {
            sum._value = AvxVnni.MultiplyWideningAndAdd(sum._value, w, x);
        }
        else
        {
            sum._value = (sum._value.AsInt16() + Avx2.MultiplyAddAdjacent(w, x)).AsInt32();
        }
    }

    [MethodImpl(Inline)]
    public static void Accumulate(Dots256 sum, Dots256 scales, Dots256 scale, float* totals)
    {
        Vector256<int> whole = AvxVnni.IsSupported
            ? sum._value
            : Avx2.MultiplyAddAdjacent(sum._value.AsInt16(), Vector256<short>.One);
        Vector256<float> scaled = Vector256.ConvertToSingle(whole) * scales._value.AsSingle();
        Vector256.MultiplyAddEstimate(scaled, scale._value.AsSingle(), Vector256.Load(totals)).Store(totals);
    }
}
