using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Casp.Backend.Cpu;

/// <summary>
/// 32 consecutive numbers of a row, as 8-bit integers with one scale.
/// </summary>
/// <remarks>
/// x86 multiplies bytes into 16-bit sums of pairs, and widening those costs as much as the multiplication. So a whole
/// group is summed in 16 bits, in two halves: the numbers at 4i and 4i + 1, and those at 4i + 2 and 4i + 3. The scale
/// keeps each half's Euclidean length within 181. By the Cauchy-Schwarz inequality, the dot product of two halves is
/// then at most 181² = 32,761, so it always fits.
/// </remarks>
internal unsafe struct Int8Group
{
    public const int Size = 32;

    /// <summary>Rounding 16 numbers adds at most 2 to their length.</summary>
    private const float LongestHalf = 179;

    /// <summary>A group with a smaller scale counts as zero, because its squares would underflow.</summary>
    private const float Negligible = 1e-18f;

    /// <summary>Four numbers in each.</summary>
    public fixed int Quads[Size / 4];

    public float Scale;

    /// <summary>What a dot product with weights starts from: see <see cref="IDots{TSelf}.Correction"/>.</summary>
    public int Correction;

    /// <summary>The scale is a bf16 number. Fewer than 32 values are <paramref name="left"/> at a row's end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void OfWeights<T>(T* source, int left, Int8Group* target)
        where T : unmanaged
    {
        (Vector256<float> a, Vector256<float> b, Vector256<float> c, Vector256<float> d) = Load(source, left);
        float least = LeastScale(a, b, c, d, Largest(a, b, c, d));
        uint roundedUp = (BitConverter.SingleToUInt32Bits(least) + 0xFFFF) & 0xFFFF0000;
        Round(a, b, c, d, float.IsFinite(least) ? BitConverter.UInt32BitsToSingle(roundedUp) : float.NaN, target);
    }

    /// <summary>
    /// The sum of each pair stays within 128 too. x86 saturates a pair's product with weights, which reach 255.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void OfInputs<T, TD>(T* source, int left, Int8Group* target)
        where T : unmanaged
        where TD : unmanaged, IDots<TD>
    {
        (Vector256<float> a, Vector256<float> b, Vector256<float> c, Vector256<float> d) = Load(source, left);
        Vector256<float> largest =
            Vector256.MaxNative(Largest(a, b, c, d), Largest(Pairs(a), Pairs(b), Pairs(c), Pairs(d)));
        Vector128<int> sums = Round(a, b, c, d, LeastScale(a, b, c, d, largest), target);
        target->Correction = TD.Correction(sums[0] + sums[1], sums[2] + sums[3]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (Vector256<float>, Vector256<float>, Vector256<float>, Vector256<float>) Load<T>(T* source, int left)
        where T : unmanaged
    {
        if (typeof(T) == typeof(ushort) && left >= Size && Avx2.IsSupported)
        {
            static Vector256<float> Eight(T* from) => (Avx2.ConvertToVector256Int32((ushort*)from) << 16).AsSingle();
            return (Eight(source), Eight(source + 8), Eight(source + 16), Eight(source + 24));
        }

        float* values = typeof(T) == typeof(float) && left >= Size ? (float*)source : Widen(source, left);
        return (Vector256.Load(values), Vector256.Load(values + 8), Vector256.Load(values + 16),
            Vector256.Load(values + 24));
    }

    private static float* Widen<T>(T* source, int left)
        where T : unmanaged
    {
        float* values = Memory.Scratch(Size);
        Memory.Clear(values, left < Size ? Size : 0);
        Simd<Lanes>.Copy(source, values, Math.Min(left, Size));
        return values;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<float> Pairs(Vector256<float> x) =>
        x + Vector256.Shuffle(x, Vector256.Create(1, 0, 3, 2, 5, 4, 7, 6));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<float> Largest(
        Vector256<float> a, Vector256<float> b, Vector256<float> c, Vector256<float> d) => Vector256.MaxNative(
        Vector256.MaxNative(Vector256.Abs(a), Vector256.Abs(b)),
        Vector256.MaxNative(Vector256.Abs(c), Vector256.Abs(d)));

    /// <summary>Not a number if any value is not, so that a diverged model is noticed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float LeastScale(
        Vector256<float> a, Vector256<float> b, Vector256<float> c, Vector256<float> d, Vector256<float> largest)
    {
        Vector256<float> squares = Pairs((a * a) + (b * b) + ((c * c) + (d * d)));
        Vector128<float> scales = Vector128.Max(
            Vector128.Sqrt(squares.GetLower() + squares.GetUpper()) * (1 / LongestHalf),
            Vector128.MaxNative(largest.GetLower(), largest.GetUpper()) * (1f / sbyte.MaxValue));
        scales = Vector128.Max(scales, Vector128.Shuffle(scales, Vector128.Create(2, 3, 0, 1)));
        return float.Max(scales[0], scales[1]);
    }

    /// <summary>Returns the sums of the integers at 4i, 4i + 1, 4i + 2 and 4i + 3.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<int> Round(
        Vector256<float> a, Vector256<float> b, Vector256<float> c, Vector256<float> d, float scale, Int8Group* target)
    {
        var factor = Vector256.Create(scale > Negligible ? 1 / scale : 0);
        Vector256<int> w = Nearest(a * factor), x = Nearest(b * factor), y = Nearest(c * factor);
        Vector256<int> z = Nearest(d * factor);
        Vector256.Narrow(Vector256.Narrow(w, x), Vector256.Narrow(y, z)).Store((sbyte*)target->Quads);
        target->Scale = scale;
        Vector256<int> sums = w + x + y + z;
        return sums.GetLower() + sums.GetUpper();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<int> Nearest(Vector256<float> x) => Vector256.ConvertToInt32Native(Vector256.Round(x));
}
