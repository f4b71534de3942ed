using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

internal sealed record CaspSettings
{
    [Range(0.0, 1.0)]
    public double Alpha { get; init; } = 0.01;

    [Range(1, 256)]
    public int TopN { get; init; } = 3;

    [Range(0.0, 1.0)]
    public double ForkQuantile { get; init; } = 0.8;

    public bool AllTokens { get; init; }

    [Range(0.0, double.MaxValue, MinimumIsExclusive = true)]
    public double Top1Penalty { get; init; } = 1.1;

    [Range(0, int.MaxValue)]
    public int WarmupSteps { get; init; }
}

internal sealed record WReinforceSettings
{
    [Range(0.0, double.MaxValue)]
    public double PositiveWeight { get; init; } = 0.1;
}

internal sealed record EntropyBonusSettings
{
    [Range(0.0, double.MaxValue)]
    public double Coefficient { get; init; } = 0.01;
}

internal sealed record EntropyAdvantageSettings
{
    [Range(0.0, double.MaxValue)]
    public double Alpha { get; init; } = 0.4;

    [Range(0.0, double.MaxValue, MinimumIsExclusive = true)]
    public double Kappa { get; init; } = 2;
}

internal sealed record ForkingTokensSettings
{
    [Range(0.0, 1.0, MinimumIsExclusive = true)]
    public double Fraction { get; init; } = 0.2;
}

internal sealed record KlCovSettings
{
    [Range(0.0, 1.0, MinimumIsExclusive = true)]
    public double Fraction { get; init; } = 0.002;

    [Range(0.0, double.MaxValue)]
    public double Coefficient { get; init; } = 1;
}

internal sealed record PassAtKSettings
{
    [Range(1, 1 << 16)]
    public int K { get; init; } = 2;
}
