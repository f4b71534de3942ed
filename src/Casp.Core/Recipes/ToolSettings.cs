using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

/// <summary>What answers a model in an episode, and within what limits: the recipe's <c>tools</c> section.</summary>
[ReadBy(Readers.WithModel), Needs(Feature.Episodes)]
internal sealed record ToolSettings
{
    /// <summary>Python files, built-in tools and MCP servers.</summary>
    [Affects(Role.None), Has(Trait.Path | Trait.PerRank)]
    public IReadOnlyList<string> Sources { get; init; } = [];

    /// <summary>A Python class, or an OpenEnv server.</summary>
    [MinLength(1, ErrorMessage = "FILE.py:CLASS or the URL of an OpenEnv server")]
    [Affects(Role.None), Has(Trait.Path | Trait.PerRank)]
    public string? Environment { get; init; }

    /// <summary>The time that one call may take, by the clock.</summary>
    [Range(0.0, 86400.0, MinimumIsExclusive = true)]
    [Affects(Role.None)]
    public double TimeoutSeconds { get; init; } = 30;

    /// <summary>In characters, without the mark of a cut.</summary>
    [Range(1, 1_000_000)]
    [Affects(Role.Asking)]
    public int MaxResultLength { get; init; } = 4000;

    /// <summary>The most turns of an episode that are answered.</summary>
    [Range(1, int.MaxValue)]
    [Affects(Role.Asking)]
    public int MaxRounds { get; init; } = 10;

    /// <summary>The most instances of the environment that a rank has at once.</summary>
    [Range(1, 4096)]
    [Affects(Role.None), Needs(Feature.Environment)]
    public int MaxEnvironments { get; init; } = 64;

    /// <summary>How many problems there are, if the environment sets them all and there is no data.</summary>
    [Range(1, 10_000_000)]
    [Affects(Role.None), Needs(Feature.Environment)]
    public int Tasks { get; init; } = 256;

    /// <summary>The interpreter for the user's files. Default: <c>python3</c>, else <c>python</c>, on PATH.</summary>
    [Affects(Role.None), Has(Trait.PerRank)]
    public string? Python { get; init; }

    /// <summary>Whether the recipe names a tool or an environment.</summary>
    public bool IsOn => Sources.Count > 0 || Environment is not null;

    public bool Offers(string builtIn) => Sources.Any(source => source.Trim() == builtIn);
}
