namespace Casp.Recipes;

/// <summary>
/// The most used settings of a model and its sampling, as typed properties. Each stands for the recipe key that it
/// names (docs/recipes.md), and one that is null leaves that key to <see cref="Recipe"/>.
/// </summary>
public record ModelOptions
{
    /// <summary>Gives every key that no property sets. Default: <see cref="Recipe.Default"/>.</summary>
    public Recipe Recipe { get; init; } = Recipe.Default;

    /// <summary><c>model</c>: a model's folder, a run's folder or a hub id.</summary>
    public string? Model { get; init; }

    /// <summary><c>prompt.system</c>: the system message.</summary>
    public string? SystemPrompt { get; init; }

    /// <summary><c>rollout.max_tokens</c>: the most tokens of a response.</summary>
    public int? MaxTokens { get; init; }

    /// <summary><c>rollout.temperature</c>. At 0, the likeliest token is always taken.</summary>
    public double? Temperature { get; init; }

    /// <summary><c>rollout.top_p</c>.</summary>
    public double? TopP { get; init; }

    /// <summary><c>rollout.stop</c>: texts that end a response.</summary>
    public IReadOnlyList<string>? Stop { get; init; }

    /// <summary><c>seed</c>.</summary>
    public long? Seed { get; init; }

    /// <summary><c>threads</c>: how many threads compute on a CPU.</summary>
    public int? Threads { get; init; }

    /// <summary>The recipe with every property that is not null set in it.</summary>
    /// <exception cref="InputException">A value does not suit its key.</exception>
    public Recipe ToRecipe() => Keys().Where(key => key.Value is not null)
        .Aggregate(Recipe, (recipe, key) => recipe.With(key.Name, key.Value));

    private protected virtual (string Name, object? Value)[] Keys() =>
    [
        ("model", Model),
        ("prompt.system", SystemPrompt),
        ("rollout.max_tokens", MaxTokens),
        ("rollout.temperature", Temperature),
        ("rollout.top_p", TopP),
        ("rollout.stop", Stop),
        ("seed", Seed),
        ("threads", Threads),
    ];
}
