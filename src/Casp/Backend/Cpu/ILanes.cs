namespace Casp.Backend.Cpu;

/// <summary>
/// A SIMD register of floats. Kernels are generic over it, so the JIT compiles each one for the widest registers that
/// the processor has. In memory, <see cref="ushort"/> stands for bfloat16.
/// </summary>
internal unsafe interface ILanes<TSelf>
    where TSelf : unmanaged, ILanes<TSelf>
{
    static abstract int Count { get; }

    /// <summary>How many registers wide a six-row tile of a matrix product can be without spilling.</summary>
    static abstract int TileWidth { get; }

    static abstract TSelf operator +(TSelf a, TSelf b);

    static abstract TSelf operator -(TSelf a, TSelf b);

    static abstract TSelf operator *(TSelf a, TSelf b);

    static abstract TSelf operator /(TSelf a, TSelf b);

    static abstract TSelf Of(float value);

    static abstract TSelf Broadcast<T>(T* source)
        where T : unmanaged;

    static abstract TSelf Load<T>(T* source)
        where T : unmanaged;

    static abstract void Store<T>(TSelf value, T* target)
        where T : unmanaged;

    /// <summary>a · b + c.</summary>
    static abstract TSelf MultiplyAdd(TSelf a, TSelf b, TSelf c);

    /// <summary>sum += a · b. In a loop this saves the copy of a register that an assignment would cost.</summary>
    static abstract void AddProduct(ref TSelf sum, TSelf a, TSelf b);

    static abstract TSelf Max(TSelf a, TSelf b);

    static abstract TSelf Sqrt(TSelf a);

    /// <summary>Each lane's bits, moved up by the width of a float's mantissa.</summary>
    static abstract TSelf ShiftToExponent(TSelf a);

    /// <summary>In each lane, a &gt; b ? then : otherwise.</summary>
    static abstract TSelf IfGreater(TSelf a, TSelf b, TSelf then, TSelf otherwise);

    static abstract bool AnyGreater(TSelf a, TSelf b);

    static abstract float Sum(TSelf a);
}
