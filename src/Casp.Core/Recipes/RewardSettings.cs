using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

/// <summary>The form in which a reward function of TRL is given prompts and completions.</summary>
internal enum CompletionForm
{
    Auto,
    Text,
    Messages,
}

/// <summary>A reward made of weighted parts: the recipe's <c>reward</c> section.</summary>
[ReadBy(Readers.WithData), Has(Trait.InheritedReward)]
internal sealed record RewardSettings
{
    public const double DefaultThreshold = 1;

    /// <summary>Each is the text of a <see cref="RewardTerm"/>.</summary>
    [Affects(Role.None), Needs(Feature.RecipeReward), Has(Trait.Path | Trait.ChoosesReward | Trait.OnModelCard)]
    public IReadOnlyList<string> Functions { get; init; } = [];

    /// <summary>The text of one <see cref="DecidingPart"/> or more.</summary>
    [CommaSeparated]
    [Affects(Role.Verifying), Needs(Feature.RecipeReward | Feature.RewardFunctions)]
    public string? Correct { get; init; }

    [Affects(Role.Verifying), Needs(Feature.RecipeReward | Feature.PythonFunction)]
    public double Threshold { get; init; } = DefaultThreshold;

    [Affects(Role.Verifying), Needs(Feature.RecipeReward | Feature.PythonFunction)]
    public CompletionForm Completions { get; init; }

    [Affects(Role.Asking | Role.Verdicts), ReadBy(Readers.WithModel), Needs(Feature.LocalModel | Feature.RewardProcess)]
    public bool SpecialTokens { get; init; }

    [Affects(Role.None), Needs(Feature.RecipeReward | Feature.PythonFunction), Has(Trait.PerRank)]
    public string? Python { get; init; }

    [Range(0.0, 86400.0, MinimumIsExclusive = true)]
    [Affects(Role.None), Needs(Feature.RecipeReward | Feature.PythonFunction)]
    public double TimeoutSeconds { get; init; } = 600;

    [Range(0, 100)]
    [Affects(Role.None), Needs(Feature.RecipeReward | Feature.PythonFunction)]
    public int Retries { get; init; } = 3;

    /// <summary>The most responses that are scored at once. Without it, verl's functions get one at a time.</summary>
    [Range(1, 4096)]
    [Affects(Role.None), Needs(Feature.RecipeReward)]
    public int? Concurrency { get; init; }

    public RewardTerm[] Terms => [.. Functions.Select(RewardTerm.Parse)];

    /// <summary>None if the choice is left to Casp.</summary>
    public DecidingPart[] Deciding => DecidingPart.ParseAll(Correct ?? "");
}
