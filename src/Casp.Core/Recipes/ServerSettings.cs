using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

/// <summary>How training samples on the servers of <c>rollout.server</c>: the recipe's <c>server</c> section.</summary>
[ReadBy(Readers.Train), Needs(Feature.Server)]
internal sealed record ServerSettings
{
    /// <summary>Within the run's folder.</summary>
    public const string UsualFolder = "published";

    [Affects(Role.Training)]
    public bool Overlap { get; init; }

    [Affects(Role.None), Has(Trait.Path | Trait.PerRank)]
    public string? Folder { get; init; }

    [Range(0.0, double.MaxValue, MinimumIsExclusive = true)]
    [Affects(Role.None)]
    public double MaxKl { get; init; } = 0.02;

    [Range(1, 4096)]
    [Affects(Role.None)]
    public int Concurrency { get; init; } = 64;

    [Range(0, 100)]
    [Affects(Role.None)]
    public int Retries { get; init; } = 6;

    [Range(0.001, 86400.0)]
    [Affects(Role.None)]
    public double TimeoutSeconds { get; init; } = 1800;

    [Affects(Role.None)]
    public string? KeyVariable { get; init; }

    [Affects(Role.None)]
    public IReadOnlyList<string> Arguments { get; init; } = [];
}
