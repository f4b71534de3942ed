using System.Globalization;
using System.Text.RegularExpressions;
using Casp.Problems;

namespace Casp.Recipes;

/// <summary>One of several tasks in a run. Its keys are written <c>sources.NAME.KEY</c>.</summary>
/// <param name="Name">The user's name for it.</param>
/// <param name="Weight">Its share of the problems that are drawn, relative to the other sources'.</param>
/// <param name="Own">The keys that it sets for itself.</param>
internal sealed partial record TaskSource(string Name, double Weight, Recipe Own)
{
    public const string Prefix = "sources.";

    private const string WeightKey = "weight";

    /// <summary>What its problems carry with them.</summary>
    public ProblemSource Tag => new(Name, Text("prompt.system"), Text("prompt.suffix"), Text("prompt.prefill"));

    /// <summary>Whether it is prompted or rewarded in a way of its own.</summary>
    public bool Differs => Keys.Any(key => key.Has(Trait.InheritedPrompt) || key.Has(Trait.InheritedReward));

    /// <summary>Its keys and their values, as a recipe file has them under its name.</summary>
    public IEnumerable<(string Key, object? Value)> Entries =>
        Keys.Select(key => (key.Name, key.Get(Own.Settings))).Prepend((WeightKey, Weight));

    private IEnumerable<RecipeKey> Keys => RecipeKey.All.Values.Where(key => Own.Has(key.Name));

    public static bool Owns(string key) => key.StartsWith(Prefix, StringComparison.Ordinal);

    /// <summary>The recipe key that a source's key sets; null for its weight.</summary>
    public static RecipeKey? KeyOf(string key)
    {
        if (key.Split('.', 3) is not [_, string name, string inner] || !PlainName().IsMatch(name))
        {
            throw new InputException(
                $"'{key}' is no key of a source. Write sources.NAME.KEY, such as sources.math.data, with a name of "
                + "letters, digits, - and _.");
        }

        RecipeKey? known = inner == WeightKey ? null : RecipeKey.Find(inner);
        return known is null || MayDiffer(known) ? known : throw new InputException(
            $"{inner} is the same for all sources, so set it outside them. A source has its own weight, data, "
            + "validation.data, reader keys, selection, reward, prompt.system, prompt.suffix and prompt.prefill.");
    }

    /// <summary>Checks a value, which may be text, and gives it the type of a source's key.</summary>
    public static object? Parse(string key, object? value)
    {
        if (KeyOf(key) is RecipeKey known)
        {
            return known.Parse(value);
        }

        string text = RecipeKey.Format(value);
        return double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double weight)
            && weight is >= 1e-9 and <= 1e9
                ? weight
                : throw new InputException($"{key} must be a number above 0, not '{text}'.");
    }

    /// <summary>The sources that some keys with parsed values describe, in the order of their names.</summary>
    public static TaskSource[] Of(IEnumerable<KeyValuePair<string, object?>> keys) =>
    [
        .. keys.GroupBy(pair => pair.Key.Split('.')[1]).OrderBy(source => source.Key, StringComparer.Ordinal)
            .Select(source => source.Aggregate(
                new TaskSource(source.Key, 1, Recipe.Default),
                (all, pair) => KeyOf(pair.Key) is RecipeKey key
                    ? all with { Own = all.Own.With(key.Name, pair.Value) }
                    : all with { Weight = (double)pair.Value! })),
    ];

    /// <summary>The recipe of the source with a name, or the whole recipe for no name.</summary>
    public static Recipe Choose(Recipe whole, string? name, string owner)
    {
        string[] names = [.. whole.Settings.Sources.Select(source => source.Name)];
        return name is null ? whole
            : whole.Settings.Sources.FirstOrDefault(source => source.Name == name)?.Within(whole)
            ?? throw new InputException($"{owner} has no source '{name}'. "
                + (names.Length > 0 ? Spelling.Choices(name, names) : "It has one task only."));
    }

    /// <summary>A recipe for this task alone. A reward that it chooses takes the place of the shared one.</summary>
    public Recipe Within(Recipe whole)
    {
        string[] choosing = RecipeKey.Having(Trait.ChoosesReward);
        Recipe shared = whole.WithoutSources().Without("data", "validation.data");
        return Own.Over(choosing.Any(Own.Has) ? shared.Without(choosing) : shared);
    }

    private static bool MayDiffer(RecipeKey key) => key.Name switch
    {
        "data" or "validation.data" or "prompt.system" or "prompt.suffix" or "prompt.prefill" => true,
        "select.evaluation" or "select.min_solved" or "select.max_solved" => true,
        "reward.special_tokens" => false,
        _ => key.Has(Trait.InheritedReward) || key.Name.StartsWith("reader.", StringComparison.Ordinal),
    };

    private string? Text(string key) => Own.Has(key) ? (string?)RecipeKey.All[key].Get(Own.Settings) : null;

    [GeneratedRegex(@"\A[\w-]+\z")]
    private static partial Regex PlainName();
}
