using System.Runtime.CompilerServices;

namespace Casp.Backend.Cpu;

/// <summary>
/// Top-k and top-p without sorting. Each becomes a threshold on the tokens' unnormalised probabilities (their weights),
/// which is found by bisection.
/// </summary>
internal static unsafe class Truncations<TV>
    where TV : unmanaged, ILanes<TV>
{
    private const int Chunk = Distribution<TV>.Chunk;

    /// <summary>The weight that a token must exceed to stay. The largest weight is 1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static float Floor(float* weights, int padded, double total, DrawRule rule)
    {
        float floor = 0;
        if (rule.TopK > 0)
        {
            floor = rule.TopK == 1 ? float.BitDecrement(1) : Highest(weights, padded, floor, rule.TopK, 0);
            total = Above(weights, padded, floor).Mass;
        }

        if (rule.TopP >= 1)
        {
            return floor;
        }

        // Tokens this light cannot add up to the tail that top-p drops, so the search need not look at them.
        floor = Math.Max(floor, (float)((1 - rule.TopP) * total / padded / 2));
        float* heavy = Memory.Scratch(padded, slot: 1);
        int count = 0;
        for (int start = 0; start < padded; start += TV.Count)
        {
            if (TV.AnyGreater(TV.Load(weights + start), TV.Of(floor)))
            {
                for (int i = start; i < start + TV.Count; i++)
                {
                    heavy[count] = weights[i];
                    count += weights[i] > floor ? 1 : 0;
                }
            }
        }

        Memory.Clear(heavy + count, Memory.Pad(count) - count);
        return Highest(heavy, Memory.Pad(count), floor, 1, rule.TopP * total);
    }

    /// <summary>The number and the sum of the weights above a floor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static (int Count, double Mass) Above(float* weights, int padded, float floor)
    {
        TV limit = TV.Of(floor);
        TV count = default;
        double mass = 0;
        for (int start = 0; start < padded; start += Chunk)
        {
            TV sum = default;
            for (int i = start, end = Math.Min(padded, start + Chunk); i < end; i += TV.Count)
            {
                TV weight = TV.Load(weights + i);
                sum += TV.IfGreater(weight, limit, weight, default);
                count += TV.IfGreater(weight, limit, TV.Of(1), default);
            }

            mass += TV.Sum(sum);
        }

        return ((int)TV.Sum(count), mass);
    }

    /// <summary>
    /// The highest threshold that still keeps enough tokens and probability mass. Positive floats have the same order
    /// as their bit patterns, so the search can bisect integers.
    /// </summary>
    private static float Highest(float* weights, int padded, float floor, int count, double mass)
    {
        int low = BitConverter.SingleToInt32Bits(floor);
        int high = BitConverter.SingleToInt32Bits(1);
        while (high - low > 1)
        {
            int middle = low + ((high - low) / 2);
            (int Count, double Mass) above = Above(weights, padded, BitConverter.Int32BitsToSingle(middle));
            (low, high) = above.Count >= count && above.Mass >= mass ? (middle, high) : (low, middle);
        }

        return BitConverter.Int32BitsToSingle(low);
    }
}
