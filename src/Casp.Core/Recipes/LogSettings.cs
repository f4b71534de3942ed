using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

/// <summary>What a run shows of itself while it trains: the recipe's <c>log</c> section.</summary>
internal sealed record LogSettings
{
    [Range(0, 1 << 20)]
    [Affects(Role.None), ReadBy(Readers.Train)]
    public int Responses { get; init; } = 4;

    [Range(0.0, double.MaxValue)]
    [Affects(Role.None), ReadBy(Readers.Training)]
    public double ReportSeconds { get; init; } = 30;

    [PublicUrl]
    [Affects(Role.None), ReadBy(Readers.Training), Has(Trait.PerRank)]
    public string? Mlflow { get; init; }

    [MinLength(1, ErrorMessage = "a name")]
    [Affects(Role.None), ReadBy(Readers.Training), Needs(Feature.Tracker)]
    public string Experiment { get; init; } = "casp";
}
