using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>
/// Where the rows of a recurrent kernel get their past. In a decoding step each row goes on from a stored state, and
/// updates it. Otherwise a segment goes on from its parent, and its last state may be stored.
/// </summary>
/// <param name="Segments">Empty in a decoding step.</param>
/// <param name="States">[slots, floats of a state], in fp32. Null in training.</param>
/// <param name="Slots">
/// The state of each row of a decoding step. Otherwise the states to store, whose rows are numbers of segments.
/// </param>
internal sealed record Recurrence(IReadOnlyList<Segment> Segments, Tensor? States = null, CacheSlots? Slots = null)
{
    public bool Decodes => Segments.Count == 0;

    /// <summary>The segment whose last state each slot gets.</summary>
    public IEnumerable<Segment> Stored => Slots?.Rows?.Values.Select(index => Segments[index]) ?? [];

    /// <summary>For each row, that of the token before it; −1 for a sequence's first.</summary>
    public int[] PreviousRows() =>
    [
        .. Segments.SelectMany(segment => Enumerable.Range(segment.Start, segment.Length - 1)
            .Prepend(segment.Parent is null ? -1 : segment.Parent.Start + segment.Parent.Length - 1)),
    ];
}

/// <summary>A causal convolution of each channel by itself. Its state is its last inputs, the oldest first.</summary>
/// <param name="Weight">[channels, 1, taps], in fp32. The last tap is the current token's.</param>
/// <param name="Bias">[channels], in fp32, or null.</param>
/// <param name="Silu">Whether SiLU follows.</param>
internal sealed record Convolution(Tensor Weight, Tensor? Bias, bool Silu)
{
    public int Channels { get; } = (int)Weight.size(0);

    public int Taps { get; } = (int)Weight.size(2);
}

/// <summary>
/// The heads of a gated delta rule. A row holds all queries, then all keys, then all values. Neighbouring value heads
/// share a key head, and each has a state of [value size, key size rounded up to 16].
/// </summary>
internal sealed record DeltaShape(int KeyHeads, int KeySize, int ValueHeads, int ValueSize)
{
    /// <summary>Is added to the sum of squares when a query or a key is normalised.</summary>
    public const float Epsilon = 1e-6f;

    public int Sharing => ValueHeads / KeyHeads;

    public int KeyWidth => KeyHeads * KeySize;

    public int ValueWidth => ValueHeads * ValueSize;

    public int Width => (2 * KeyWidth) + ValueWidth;

    public int PaddedKeySize => Cpu.Memory.Pad(KeySize);

    public int StateFloats => ValueWidth * PaddedKeySize;
}
