using System.Runtime.CompilerServices;

namespace Casp.Backend.Cpu;

/// <summary>Operations on one row of any length, which the kernels are made of.</summary>
internal static unsafe class Simd<TV>
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>Loads a register, or the <paramref name="left"/> values that remain followed by zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TV Load<T>(T* source, int left)
        where T : unmanaged => left >= TV.Count ? TV.Load(source) : LoadPart(source, left);

    /// <summary>Stores a register, or as much of it as is <paramref name="left"/> of the row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store<T>(TV value, T* target, int left)
        where T : unmanaged
    {
        if (left >= TV.Count)
        {
            TV.Store(value, target);
        }
        else
        {
            StorePart(value, target, left);
        }
    }

    /// <summary>eˣ to about one part in 10⁷. Exactly 0 below −60, which keeps slow subnormal numbers out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TV Exp(TV x)
    {
        // Adding 1.5 · 2²³ + 127 leaves the biased exponent of 2ⁿ, n = round(x / ln 2), in the low bits.
        TV rounder = TV.Of(12583039f);
        TV biased = TV.MultiplyAdd(x, TV.Of(1.44269504f), rounder);
        TV n = biased - rounder;
        TV r = TV.MultiplyAdd(n, TV.Of(2.12194440e-4f), TV.MultiplyAdd(n, TV.Of(-0.693359375f), x));
        TV series = TV.MultiplyAdd(r, TV.Of(1f / 5040), TV.Of(1f / 720));
        series = TV.MultiplyAdd(r, series, TV.Of(1f / 120));
        series = TV.MultiplyAdd(r, series, TV.Of(1f / 24));
        series = TV.MultiplyAdd(r, series, TV.Of(1f / 6));
        series = TV.MultiplyAdd(r, series, TV.Of(0.5f));
        series = TV.MultiplyAdd(r, series, TV.Of(1));
        series = TV.MultiplyAdd(r, series, TV.Of(1));
        TV result = TV.IfGreater(x, TV.Of(88), TV.Of(float.PositiveInfinity), series * TV.ShiftToExponent(biased));
        return TV.IfGreater(TV.Of(-60), x, default, result);
    }

    /// <summary>target = scale · source, converting between fp32 and bf16.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Copy<TFrom, TTo>(TFrom* source, TTo* target, int count, float scale = 1)
        where TFrom : unmanaged
        where TTo : unmanaged
    {
        (nint whole, TV factor) = (count & -TV.Count, TV.Of(scale));
        for (nint i = 0; i < whole; i += TV.Count)
        {
            TV.Store(TV.Load(source + i) * factor, target + i);
        }

        if (whole < count)
        {
            CopyRest(source + whole, target + whole, count - (int)whole, scale);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add<T>(float* a, T* b, float* sum, int count)
        where T : unmanaged
    {
        for (int i = 0; i < count; i += TV.Count)
        {
            Store(Load(a + i, count - i) + Load(b + i, count - i), sum + i, count - i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static float Dot<T>(T* a, T* b, int count)
        where T : unmanaged
    {
        // Two sums, because each addition waits for the one before.
        TV even = default, odd = default;
        int i = 0;
        for (; i + (2 * TV.Count) <= count; i += 2 * TV.Count)
        {
            TV.AddProduct(ref even, TV.Load(a + i), TV.Load(b + i));
            TV.AddProduct(ref odd, TV.Load(a + i + TV.Count), TV.Load(b + i + TV.Count));
        }

        TV sum = even + odd;
        for (; i < count; i += TV.Count)
        {
            sum = TV.MultiplyAdd(Load(a + i, count - i), Load(b + i, count - i), sum);
        }

        return TV.Sum(sum);
    }

    /// <summary>The largest of a whole number of registers' worth of values.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static float Max(float* values, int padded)
    {
        TV best = TV.Load(values);
        for (int i = TV.Count; i < padded; i += TV.Count)
        {
            best = TV.Max(best, TV.Load(values + i));
        }

        TV lanes = best;
        float max = float.NegativeInfinity;
        for (int i = 0; i < TV.Count; i++)
        {
            max = float.MaxNative(max, ((float*)&lanes)[i]);
        }

        return max;
    }

    /// <summary>Softmax of the first <paramref name="count"/> values in place; zeros in the rest.</summary>
    /// <returns>The logarithm of the sum of the exponentials.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static float Softmax(float* values, int count, int padded)
    {
        new Span<float>(values + count, padded - count).Fill(float.NegativeInfinity);
        float largest = Max(values, padded);
        TV max = TV.Of(largest);
        TV sum = default;
        for (int i = 0; i < padded; i += TV.Count)
        {
            TV weight = Exp(TV.Load(values + i) - max);
            TV.Store(weight, values + i);
            sum += weight;
        }

        float total = TV.Sum(sum);
        Copy(values, values, padded, 1 / total);
        return largest + MathF.Log(total);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void CopyRest<TFrom, TTo>(TFrom* source, TTo* target, int count, float scale)
        where TFrom : unmanaged
        where TTo : unmanaged => StorePart(LoadPart(source, count) * TV.Of(scale), target, count);

    // A call in a loop, even one that is never made, would make the JIT keep that loop's vectors in memory.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TV LoadPart<T>(T* source, int count)
        where T : unmanaged
    {
        TV buffer = default;
        for (int i = 0; i < count; i++)
        {
            ((T*)&buffer)[i] = source[i];
        }

        return TV.Load((T*)&buffer);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void StorePart<T>(TV value, T* target, int count)
        where T : unmanaged
    {
        TV buffer = default;
        TV.Store(value, (T*)&buffer);
        for (int i = 0; i < count; i++)
        {
            target[i] = ((T*)&buffer)[i];
        }
    }
}
