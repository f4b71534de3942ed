namespace Casp.Objectives;

/// <summary>PPO's clipped surrogate, max(−Aρ, −A · clamp(ρ, 1 − low, 1 + high)), with an optional dual clip.</summary>
internal sealed record Clip(double Low, double High, double? Dual)
{
    public TokenUpdate Surrogate(double advantage, double ratio)
    {
        double bounded = advantage > 0
            ? Math.Min(ratio, 1 + High)
            : Math.Clamp(ratio, 1 - Low, Dual ?? double.PositiveInfinity);
        bool clipped = advantage != 0 && (bounded < ratio || bounded > ratio);
        return new TokenUpdate(-advantage * bounded, clipped ? 0 : -advantage * ratio) { Clipped = clipped };
    }
}
