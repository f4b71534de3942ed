using System.Runtime.CompilerServices;

namespace Casp.Backend.Cpu;

/// <summary>
/// One token of the gated delta rule, on some rows of one head's state. Each row belongs to one value dimension, and
/// no row depends on another. Queries, keys and rows have <paramref name="size"/> floats, a multiple of 16.
/// </summary>
internal readonly unsafe struct DeltaStep<TV>(float* query, float* key, int size, float beta, float logDecay)
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>Exactly 0 where it is negligible, which keeps slow subnormal numbers out.</summary>
    private readonly float _decay = logDecay < -40 ? 0 : MathF.Exp(logDecay);

    /// <summary>
    /// Writes the next state, which may be in place. <paramref name="values"/> become the errors v − gSk, which the
    /// backward pass needs.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(float* state, float* next, int rows, float* values, float* output)
    {
        for (int row = 0; row < rows; row++)
        {
            values[row] -= _decay * Dot(state + (row * size), key);
        }

        TV decay = TV.Of(_decay);
        for (int row = 0; row < rows; row++, state += size, next += size)
        {
            TV update = TV.Of(beta * values[row]);
            TV sum = default;
            for (int i = 0; i < size; i += TV.Count)
            {
                TV changed = TV.MultiplyAdd(update, TV.Load(key + i), decay * TV.Load(state + i));
                TV.Store(changed, next + i);
                sum = TV.MultiplyAdd(changed, TV.Load(query + i), sum);
            }

            output[row] = TV.Sum(sum);
        }
    }

    /// <summary>
    /// Turns the gradient of the next state into that of <paramref name="state"/>, and the output's into the values',
    /// both in place. Adds to those of the query and the key, and returns those of the gates.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (float Beta, float LogDecay) Backward(
        float* state, float* dState, int rows, float* errors, float* gradient, float* dQuery, float* dKey)
    {
        float overlap = Dot(query, key);
        float dBeta = 0, along = 0;
        TV dDecay = default;
        for (int row = 0; row < rows; row++, state += size, dState += size)
        {
            float dUpdate = Dot(dState, key) + (gradient[row] * overlap);
            TV dOutput = TV.Of(gradient[row]);
            TV update = TV.Of(beta * errors[row]);
            TV dRead = TV.Of(-beta * dUpdate);
            for (int i = 0; i < size; i += TV.Count)
            {
                TV decayed = TV.Of(_decay) * TV.Load(state + i);
                TV dNext = TV.MultiplyAdd(dOutput, TV.Load(query + i), TV.Load(dState + i));
                TV dDecayed = TV.MultiplyAdd(dRead, TV.Load(key + i), dNext);
                TV.Store(TV.MultiplyAdd(dOutput, decayed, TV.Load(dQuery + i)), dQuery + i);
                TV.Store(TV.MultiplyAdd(update, dNext, TV.MultiplyAdd(dRead, decayed, TV.Load(dKey + i))), dKey + i);
                TV.Store(TV.Of(_decay) * dDecayed, dState + i);
                dDecay = TV.MultiplyAdd(dDecayed, decayed, dDecay);
            }

            along += gradient[row] * beta * errors[row];
            dBeta += dUpdate * errors[row];
            gradient[row] = beta * dUpdate;
        }

        for (int i = 0; i < size; i += TV.Count)
        {
            TV.Store(TV.MultiplyAdd(TV.Of(along), TV.Load(key + i), TV.Load(dQuery + i)), dQuery + i);
        }

        return (dBeta, TV.Sum(dDecay));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private float Dot(float* a, float* b)
    {
        TV sum = default;
        for (int i = 0; i < size; i += TV.Count)
        {
            sum = TV.MultiplyAdd(TV.Load(a + i), TV.Load(b + i), sum);
        }

        return TV.Sum(sum);
    }
}
