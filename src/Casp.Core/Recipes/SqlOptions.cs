using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

/// <summary>Where and within what limits queries run: the recipe's <c>sql</c> section.</summary>
[ReadBy(Readers.WithData | Readers.Chat)]
[Needs(Feature.RecipeReward | Feature.SqlVerifier), Has(Trait.InheritedReward)]
internal sealed record SqlOptions
{
    /// <summary>A SQLite file for every problem, or the folder of those that the rows name. Default: none.</summary>
    [Affects(Role.None), Has(Trait.Path | Trait.PerRank)]
    public string? Database { get; init; }

    /// <summary>The time that one query may take, by the clock. Default: 10.</summary>
    [Range(0.0, 3600.0, MinimumIsExclusive = true)]
    [Affects(Role.Verifying)]
    public double TimeoutSeconds { get; init; } = 10;

    /// <summary>The most rows of a result. Default: 100,000.</summary>
    [Range(1, int.MaxValue)]
    [Affects(Role.Verifying)]
    public int MaxRows { get; init; } = 100_000;

    /// <summary>The memory that a query may use, and that its result may fill. Default: 512.</summary>
    [Range(8, int.MaxValue)]
    [Affects(Role.Verifying)]
    public int MemoryMb { get; init; } = 512;

    /// <summary>Whether problems are used whose expected query finds nothing. Default: false.</summary>
    [Affects(Role.Training), ReadBy(Readers.WithData)]
    public bool AllowEmpty { get; init; }
}
