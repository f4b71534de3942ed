using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

/// <summary>A model behind a server that scores responses by a rubric: the recipe's <c>judge</c> section.</summary>
[ReadBy(Readers.WithData), Needs(Feature.RecipeReward | Feature.JudgeVerifier), Has(Trait.InheritedReward)]
internal sealed record JudgeSettings
{
    [PublicUrl]
    [Affects(Role.None), Has(Trait.PerRank)]
    public string? Url { get; init; }

    [Affects(Role.Verifying), Has(Trait.Publishable)]
    public string? Model { get; init; }

    [Affects(Role.Verifying), Has(Trait.Publishable)]
    public string? Rubric { get; init; }

    [Range(0.0, 1.0)]
    [Affects(Role.Verifying)]
    public double Threshold { get; init; } = 0.5;

    [Affects(Role.Verifying)]
    public bool ShowsReference { get; init; } = true;

    [Affects(Role.Verifying)]
    public bool ShowsThinking { get; init; }

    /// <summary>Null sends none, for a model that refuses one.</summary>
    [Range(0.0, 100.0)]
    [Affects(Role.Verifying)]
    public double? Temperature { get; init; } = 0;

    [Range(1, 1 << 24)]
    [Affects(Role.Verifying)]
    public int? MaxTokens { get; init; }

    [Affects(Role.None)]
    public string KeyVariable { get; init; } = "OPENAI_API_KEY";

    [Range(1, 4096)]
    [Affects(Role.None)]
    public int Concurrency { get; init; } = 16;

    [Range(0, 100)]
    [Affects(Role.None)]
    public int Retries { get; init; } = 6;

    [Range(0.001, 86400.0)]
    [Affects(Role.None)]
    public double TimeoutSeconds { get; init; } = 600;

    [Range(0, int.MaxValue)]
    [Affects(Role.None)]
    public int CacheSize { get; init; } = 10_000;
}
