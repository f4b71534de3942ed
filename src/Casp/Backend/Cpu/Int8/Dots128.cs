using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;

namespace Casp.Backend.Cpu;

/// <summary>For Arm's signed dot product, and with plain vector operations for any other processor.</summary>
internal unsafe struct Dots128(Vector128<int> value) : IDots<Dots128>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    private Vector128<int> _value = value;

    public static int Count => 4;

    [MethodImpl(Inline)]
    public static int Correction(int first, int second) => 0;

    [MethodImpl(Inline)]
    public static Dots128 LoadWeights(byte* source) =>
        new((Vector128.Load(source) ^ Vector128.Create<byte>(128)).AsInt32());

    [MethodImpl(Inline)]
    public static Dots128 LoadScales(ushort* source) =>
        new(Vector128.WidenLower(Vector128.CreateScalar(*(ulong*)source).AsUInt16()).AsInt32() << 16);

    [MethodImpl(Inline)]
    public static Dots128 Broadcast(int* source) => new(Vector128.Create(*source));

    [MethodImpl(Inline)]
    public static void AddProduct(ref Dots128 sum, Dots128 weights, Dots128 inputs)
    {
        if (Dp.IsSupported)
        {
            sum._value = Dp.DotProduct(sum._value, weights._value.AsSByte(), inputs._value.AsSByte());
            return;
        }

        Vector128<short> w = weights._value.AsInt16(), x = inputs._value.AsInt16();
        Vector128<int> pairs = ((((w << 8) >> 8) * ((x << 8) >> 8)) + ((w >> 8) * (x >> 8))).AsInt32();
        sum._value += ((pairs << 16) >> 16) + (pairs >> 16);
    }

    [MethodImpl(Inline)]
    public static void Accumulate(Dots128 sum, Dots128 scales, Dots128 scale, float* totals)
    {
        Vector128<float> scaled = Vector128.ConvertToSingle(sum._value) * scales._value.AsSingle();
        Vector128.MultiplyAddEstimate(scaled, scale._value.AsSingle(), Vector128.Load(totals)).Store(totals);
    }
}
