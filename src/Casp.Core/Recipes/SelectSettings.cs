using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

/// <summary>Which problems a run trains on, and how often: the recipe's <c>select</c> section.</summary>
[ReadBy(Readers.Train)]
internal sealed record SelectSettings
{
    /// <summary>What it selects is recorded as the training data.</summary>
    [Affects(Role.None), Has(Trait.Path | Trait.PerRank)]
    public string? Evaluation { get; init; }

    [Range(0.0, 1.0)]
    [Affects(Role.Training), Needs(Feature.Selection)]
    public double? MinSolved { get; init; }

    [Range(0.0, 1.0)]
    [Affects(Role.Training), Needs(Feature.Selection)]
    public double? MaxSolved { get; init; }

    [Range(0.0, 1.0, MinimumIsExclusive = true)]
    [Affects(Role.Training)]
    public double SolvedWeight { get; init; } = 1;

    /// <summary>Whether a problem stays, of whose samples in the evaluation this share was right.</summary>
    public bool Keeps(double solved) =>
        (MinSolved is double least ? solved >= least : solved > 0)
        && (MaxSolved is double most ? solved <= most : solved < 1);
}
