namespace Casp.Recipes;

/// <summary>
/// A method's own section of the recipe, named after the type: <c>KlCovSettings.Fraction</c> is the key
/// <c>kl_cov.fraction</c>. <see cref="Settings.Of{T}"/> reads it.
/// </summary>
[ReadBy(Readers.Train | Readers.Toy)]
internal abstract record MethodSettings
{
    /// <summary>Every section, at its defaults.</summary>
    public static IReadOnlyDictionary<Type, MethodSettings> Defaults { get; } = typeof(MethodSettings).Assembly
        .GetTypes()
        .Where(type => type.IsSubclassOf(typeof(MethodSettings)))
        .ToDictionary(type => type, type => (MethodSettings)Activator.CreateInstance(type)!);
}
