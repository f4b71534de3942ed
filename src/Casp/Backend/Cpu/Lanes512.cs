using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Casp.Backend.Cpu;

/// <summary>Sixteen floats, for AVX-512. <c>Vector&lt;T&gt;</c> stops at eight unless the host opts in.</summary>
internal unsafe struct Lanes512(Vector512<float> value) : ILanes<Lanes512>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    private Vector512<float> _value = value;

    public static int Count => Vector512<float>.Count;

    public static int TileWidth => 4;

    [MethodImpl(Inline)]
    public static Lanes512 operator +(Lanes512 a, Lanes512 b) => new(a._value + b._value);

    [MethodImpl(Inline)]
    public static Lanes512 operator -(Lanes512 a, Lanes512 b) => new(a._value - b._value);

    [MethodImpl(Inline)]
    public static Lanes512 operator *(Lanes512 a, Lanes512 b) => new(a._value * b._value);

    [MethodImpl(Inline)]
    public static Lanes512 operator /(Lanes512 a, Lanes512 b) => new(a._value / b._value);

    [MethodImpl(Inline)]
    public static Lanes512 Of(float value) => new(Vector512.Create(value));

    [MethodImpl(Inline)]
    public static Lanes512 Broadcast<T>(T* source)
        where T : unmanaged => typeof(T) == typeof(float)
        ? new(Vector512.Create(*(float*)source))
        : new(Vector512.As<uint, float>(Vector512.As<ushort, uint>(Vector512.Create(*(ushort*)source)) << 16));

    [MethodImpl(Inline)]
    public static Lanes512 Load<T>(T* source)
        where T : unmanaged
    {
        if (typeof(T) == typeof(float))
        {
            return new(Vector512.Load((float*)source));
        }

        Vector512<ushort> halves = Vector256.Load((ushort*)source).ToVector512Unsafe();
        return new(Vector512.As<uint, float>(Vector512.WidenLower(halves) << 16));
    }

    [MethodImpl(Inline)]
    public static void Store<T>(Lanes512 value, T* target)
        where T : unmanaged
    {
        if (typeof(T) == typeof(float))
        {
            value._value.Store((float*)target);
            return;
        }

        // Round to nearest, ties to even.
        Vector512<uint> bits = Vector512.As<float, uint>(value._value);
        bits = (bits + Vector512.Create(0x7FFFu) + ((bits >> 16) & Vector512<uint>.One)) >> 16;
        Vector512.Narrow(bits, bits).GetLower().Store((ushort*)target);
    }

    [MethodImpl(Inline)]
    public static Lanes512 MultiplyAdd(Lanes512 a, Lanes512 b, Lanes512 c) =>
        new(Vector512.MultiplyAddEstimate(a._value, b._value, c._value));

    [MethodImpl(Inline)]
    public static void AddProduct(ref Lanes512 sum, Lanes512 a, Lanes512 b) =>
        sum._value = Vector512.MultiplyAddEstimate(a._value, b._value, sum._value);

    [MethodImpl(Inline)]
    public static Lanes512 Max(Lanes512 a, Lanes512 b) => new(Vector512.MaxNative(a._value, b._value));

    [MethodImpl(Inline)]
    public static Lanes512 Sqrt(Lanes512 a) => new(Vector512.Sqrt(a._value));

    [MethodImpl(Inline)]
    public static Lanes512 ShiftToExponent(Lanes512 a) =>
        new(Vector512.As<uint, float>(Vector512.As<float, uint>(a._value) << 23));

    [MethodImpl(Inline)]
    public static Lanes512 IfGreater(Lanes512 a, Lanes512 b, Lanes512 then, Lanes512 otherwise) =>
        new(Vector512.ConditionalSelect(Vector512.GreaterThan(a._value, b._value), then._value, otherwise._value));

    [MethodImpl(Inline)]
    public static bool AnyGreater(Lanes512 a, Lanes512 b) => Vector512.GreaterThanAny(a._value, b._value);

    [MethodImpl(Inline)]
    public static float Sum(Lanes512 a) => Vector512.Sum(a._value);
}
