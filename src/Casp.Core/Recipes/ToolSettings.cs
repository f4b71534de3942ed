using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

/// <summary>What a model may call, and within what limits: the recipe's <c>tools</c> section.</summary>
[ReadBy(Readers.Chat)]
internal sealed record ToolSettings
{
    /// <summary>Python files, built-in tools and MCP servers.</summary>
    [Affects(Role.None)]
    public IReadOnlyList<string> Sources { get; init; } = [];

    /// <summary>The time that one call may take, by the clock.</summary>
    [Range(0.0, 86400.0, MinimumIsExclusive = true)]
    [Affects(Role.None)]
    public double TimeoutSeconds { get; init; } = 30;

    /// <summary>In characters, without the mark of a cut.</summary>
    [Range(1, 1_000_000)]
    [Affects(Role.None)]
    public int MaxResultLength { get; init; } = 4000;

    /// <summary>The most turns with calls in one answer.</summary>
    [Range(1, int.MaxValue)]
    [Affects(Role.None)]
    public int MaxRounds { get; init; } = 10;

    /// <summary>The interpreter for the user's files. Default: <c>python3</c>, else <c>python</c>, on PATH.</summary>
    [Affects(Role.None), Has(Trait.PerRank)]
    public string? Python { get; init; }
}
