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
internal sealed record RewardSettings
{
    public const double DefaultThreshold = 1;

    /// <summary>Each is the text of a <see cref="RewardTerm"/>.</summary>
    public IReadOnlyList<string> Functions { get; init; } = [];

    /// <summary>The text of one <see cref="DecidingPart"/> or more.</summary>
    [CommaSeparated]
    public string? Correct { get; init; }

    public double Threshold { get; init; } = DefaultThreshold;

    public CompletionForm Completions { get; init; }

    public bool SpecialTokens { get; init; }

    public string? Python { get; init; }

    [Range(0.0, 86400.0, MinimumIsExclusive = true)]
    public double TimeoutSeconds { get; init; } = 600;

    /// <summary>The most responses that are scored at once. Without it, verl's functions get one at a time.</summary>
    [Range(1, 4096)]
    public int? Concurrency { get; init; }

    public RewardTerm[] Terms => [.. Functions.Select(RewardTerm.Parse)];

    /// <summary>None if the choice is left to Casp.</summary>
    public DecidingPart[] Deciding => DecidingPart.ParseAll(Correct ?? "");
}
