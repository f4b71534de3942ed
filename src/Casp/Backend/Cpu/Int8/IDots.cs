namespace Casp.Backend.Cpu;

/// <summary>
/// A SIMD register for 8-bit dot products, with a 32-bit lane for each output. A lane holds four weights, four inputs
/// or a sum. Weights are stored unsigned, as w + 128. Every implementation gives the same integers.
/// </summary>
internal unsafe interface IDots<TSelf>
    where TSelf : unmanaged, IDots<TSelf>
{
    static abstract int Count { get; }

    /// <summary>The first sum, which takes out the weights' 128, from the sums of the inputs' two halves.</summary>
    static abstract int Correction(int first, int second);

    static abstract TSelf LoadWeights(byte* source);

    /// <summary>From bf16 to the bits of floats.</summary>
    static abstract TSelf LoadScales(ushort* source);

    static abstract TSelf Broadcast(int* source);

    /// <summary>In each lane, adds the dot product of four weights and four inputs.</summary>
    static abstract void AddProduct(ref TSelf sum, TSelf weights, TSelf inputs);

    /// <summary>totals += sum · scales · scale, where the last two hold the bits of floats.</summary>
    static abstract void Accumulate(TSelf sum, TSelf scales, TSelf scale, float* totals);
}
