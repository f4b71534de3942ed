using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace Casp.Backend.Cpu;

/// <summary>Eight floats with AVX2, four on Arm, and sixteen if a host with AVX-512 opts in.</summary>
internal unsafe struct Lanes(Vector<float> value) : ILanes<Lanes>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    private Vector<float> _value = value;

    public static int Count => Vector<float>.Count;

    public static int TileWidth => AdvSimd.Arm64.IsSupported ? 4 : 2;

    [MethodImpl(Inline)]
    public static Lanes operator +(Lanes a, Lanes b) => new(a._value + b._value);

    [MethodImpl(Inline)]
    public static Lanes operator -(Lanes a, Lanes b) => new(a._value - b._value);

    [MethodImpl(Inline)]
    public static Lanes operator *(Lanes a, Lanes b) => new(a._value * b._value);

    [MethodImpl(Inline)]
    public static Lanes operator /(Lanes a, Lanes b) => new(a._value / b._value);

    [MethodImpl(Inline)]
    public static Lanes Of(float value) => new(Vector.Create(value));

    [MethodImpl(Inline)]
    public static Lanes Broadcast<T>(T* source)
        where T : unmanaged => typeof(T) == typeof(float)
        ? new(Vector.Create(*(float*)source))
        : new(Vector.As<uint, float>(Vector.As<ushort, uint>(Vector.Create(*(ushort*)source)) << 16));

    [MethodImpl(Inline)]
    public static Lanes Load<T>(T* source)
        where T : unmanaged
    {
        if (typeof(T) == typeof(float))
        {
            return new(Vector.Load((float*)source));
        }

        if (Avx2.IsSupported && Count == 8)
        {
            return new((Avx2.ConvertToVector256Int32((ushort*)source) << 16).AsSingle().AsVector());
        }

        Vector<ushort> halves = Count == 16 ? Vector256.Load((ushort*)source).AsVector()
            : Count == 8 ? Vector128.Load((ushort*)source).AsVector()
            : Vector128.CreateScalar(*(ulong*)source).AsUInt16().AsVector();
        return new(Vector.As<uint, float>(Vector.WidenLower(halves) << 16));
    }

    [MethodImpl(Inline)]
    public static void Store<T>(Lanes value, T* target)
        where T : unmanaged
    {
        if (typeof(T) == typeof(float))
        {
            value._value.Store((float*)target);
            return;
        }

        // Round to nearest, ties to even.
        Vector<uint> bits = Vector.As<float, uint>(value._value);
        bits = (bits + Vector.Create(0x7FFFu) + ((bits >> 16) & Vector<uint>.One)) >> 16;
        Vector<ushort> halves = Vector.Narrow(bits, bits);
        if (Count == 16)
        {
            halves.AsVector256().Store((ushort*)target);
        }
        else if (Count == 8)
        {
            halves.AsVector128().Store((ushort*)target);
        }
        else
        {
            *(ulong*)target = halves.AsVector128().AsUInt64().ToScalar();
        }
    }

    [MethodImpl(Inline)]
    public static Lanes MultiplyAdd(Lanes a, Lanes b, Lanes c) =>
        new(Vector.MultiplyAddEstimate(a._value, b._value, c._value));

    [MethodImpl(Inline)]
    public static void AddProduct(ref Lanes sum, Lanes a, Lanes b) =>
        sum._value = Vector.MultiplyAddEstimate(a._value, b._value, sum._value);

    [MethodImpl(Inline)]
    public static Lanes Max(Lanes a, Lanes b) => new(Vector.MaxNative(a._value, b._value));

    [MethodImpl(Inline)]
    public static Lanes Sqrt(Lanes a) => new(Vector.SquareRoot(a._value));

    [MethodImpl(Inline)]
    public static Lanes ShiftToExponent(Lanes a) =>
        new(Vector.As<uint, float>(Vector.As<float, uint>(a._value) << 23));

    [MethodImpl(Inline)]
    public static Lanes IfGreater(Lanes a, Lanes b, Lanes then, Lanes otherwise) =>
        new(Vector.ConditionalSelect(Vector.GreaterThan(a._value, b._value), then._value, otherwise._value));

    [MethodImpl(Inline)]
    public static bool AnyGreater(Lanes a, Lanes b) => Vector.GreaterThanAny(a._value, b._value);

    [MethodImpl(Inline)]
    public static float Sum(Lanes a) => Vector.Sum(a._value);
}
