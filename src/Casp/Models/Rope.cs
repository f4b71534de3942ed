using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>How each row of a pass is rotated. The tensors are fp32.</summary>
/// <param name="Cos">[rows, pairs].</param>
/// <param name="Sin">The same.</param>
/// <param name="QueryScale">[rows, 1], which multiplies the queries; or null.</param>
internal sealed record Angles(Tensor Cos, Tensor Sin, Tensor? QueryScale) : IDisposable
{
    public void Dispose() => Array.ForEach([Cos, Sin, QueryScale], tensor => tensor?.Dispose());
}

/// <summary>Rotary position embeddings. <see cref="RopeConfig"/> reads them.</summary>
/// <param name="Frequencies">The angle per position, for each rotated pair of a head's dimensions.</param>
internal sealed record Rope(float[] Frequencies)
{
    /// <summary>Multiplies the cosine and the sine.</summary>
    public double Amplitude { get; init; } = 1;

    /// <summary>The context that the model was first trained with, L.</summary>
    public int OriginalContext { get; init; } = int.MaxValue;

    /// <summary>LongRoPE's frequencies for sequences longer than L.</summary>
    public float[]? LongFrequencies { get; init; }

    /// <summary>Queries are multiplied by 1 + this · ln(1 + ⌊position / L⌋).</summary>
    public double QueryGrowth { get; init; }

    public bool IsLong(int longest) => LongFrequencies is not null && longest > OriginalContext;

    /// <summary>For a column of positions, in sequences of up to <paramref name="longest"/> tokens.</summary>
    public Angles At(Tensor positions, int longest, Engine engine)
    {
        using var scope = NewDisposeScope();
        Tensor angles = positions.mul(engine.Constant(IsLong(longest) ? LongFrequencies! : Frequencies));
        Tensor Scaled(Tensor wave) => (Amplitude == 1 ? wave : wave.ScaleInPlace(Amplitude)).DetachFromDisposeScope();

        // The half keeps a position that is a multiple of L from being rounded to just below it.
        Tensor? growth = QueryGrowth == 0
            ? null
            : positions.Plus(0.5).Times(1.0 / OriginalContext).floor().log1p().Times(QueryGrowth).Plus(1);
        return new Angles(Scaled(angles.cos()), Scaled(angles.sin()), growth?.DetachFromDisposeScope());
    }
}
