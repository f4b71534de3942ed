using System.Collections.Immutable;

namespace Casp.Recipes;

/// <summary>
/// The settings of a run, by the keys that recipe files and <c>--set</c> use (docs/recipes.md). Immutable. Each value
/// is checked as it is set.
/// </summary>
public sealed class Recipe
{
    private readonly ImmutableDictionary<string, object?> _given;

    private Recipe(ImmutableDictionary<string, object?> given)
    {
        _given = given;
        var ofSources = given.ToLookup(pair => TaskSource.Owns(pair.Key));
        Settings = ofSources[false].Aggregate(
            new Settings { Sources = TaskSource.Of(ofSources[true]) },
            (all, pair) => RecipeKey.All[pair.Key].Set(all, pair.Value));

        // A stored recipe states its verifier, even as null, and so keeps the reward that its run had.
        if (Settings.Command.Run is not null && !Has("verifier"))
        {
            Settings = Settings with { Verifier = "command" };
        }
    }

    /// <summary>The recipe in which every key has its default.</summary>
    public static Recipe Default { get; } = new([]);

    internal Settings Settings { get; }

    /// <summary>
    /// Reads a YAML file, or a built-in recipe by its name, such as <c>cpu/arithmetic</c>. A relative path in a file
    /// is looked for beside it, then in the current folder.
    /// </summary>
    /// <exception cref="InputException">The file cannot be read, or has an unknown key or a bad value.</exception>
    public static Recipe Load(string path) => RecipeFile.Read(path);

    /// <summary>A copy with one key set, such as <c>With("casp.alpha", 0.05)</c>.</summary>
    /// <exception cref="InputException">The key is unknown, or the value does not suit it.</exception>
    public Recipe With(string key, object? value)
    {
        ArgumentNullException.ThrowIfNull(key);
        object? parsed = TaskSource.Owns(key) ? TaskSource.Parse(key, value) : RecipeKey.Find(key).Parse(value);
        return new Recipe(_given.SetItem(key, parsed));
    }

    /// <summary>The recipe as YAML, with every key.</summary>
    public override string ToString() => RecipeFile.Write(Settings);

    internal bool Has(string key) => _given.ContainsKey(key);

    /// <summary>Applies <c>key=value</c> as typed after <c>--set</c>. Text is taken literally.</summary>
    internal Recipe Assign(string assignment)
    {
        string[] parts = assignment.Split('=', 2);
        if (parts.Length < 2)
        {
            throw new InputException(
                $"{Spelling.Of("--set", "An assignment")} takes key=value, such as casp.alpha=0.05, "
                + $"not '{assignment}'.");
        }

        string key = parts[0].Trim();
        return With(key, parts[1] switch
        {
            "null" => null,
            ['[', .., ']'] when RecipeKey.Behind(key)?.IsList == true => RecipeFile.ParseList(key, parts[1]),
            _ => parts[1],
        });
    }

    /// <summary>A copy in which the keys that nobody has set take these values.</summary>
    internal Recipe WithDefaults(params IEnumerable<(string Key, object? Value)> defaults) =>
        defaults.Aggregate(this, (recipe, pair) => recipe.Has(pair.Key) ? recipe : recipe.With(pair.Key, pair.Value));

    /// <summary>
    /// A copy in which the keys that nobody has set, and that start with a prefix, come from another.
    /// </summary>
    internal Recipe Over(Recipe lower, string prefix = "") =>
        new(lower._given.Where(pair => pair.Key.StartsWith(prefix, StringComparison.Ordinal))
            .ToImmutableDictionary()
            .SetItems(_given));

    /// <summary>A copy in which nobody has set these keys.</summary>
    internal Recipe Without(params string[] keys) => new(_given.RemoveRange(keys));

    internal Recipe WithoutSources() => Without([.. _given.Keys.Where(TaskSource.Owns)]);

    /// <summary>A copy that means the same in any folder and on any day, and holds no key: fit to store.</summary>
    internal Recipe Anchored()
    {
        Recipe anchored = this;
        foreach (string key in RecipeKey.Having(Trait.Path))
        {
            anchored = anchored.With(key, InFull(key, RecipeKey.All[key].Get(Settings)));
        }

        foreach (TaskSource source in Settings.Sources)
        {
            string prefix = $"{TaskSource.Prefix}{source.Name}.";
            foreach (string key in RecipeKey.Having(Trait.Path).Where(source.Own.Has))
            {
                anchored = anchored.With(prefix + key, InFull(key, RecipeKey.All[key].Get(source.Own.Settings)));
            }

            if (source.Own.Has("command.run"))
            {
                anchored = anchored.With(prefix + "command.folder", source.Within(this).Settings.Command.WorkingFolder);
            }
        }

        return anchored
            .With("command.folder", Settings.Command.Run is null ? null : Settings.Command.WorkingFolder)
            .With("endpoint.url", Settings.Endpoint.Url is null ? null : new EndpointAddress(Settings.Endpoint).Shown)
            .With("prompt.date", Settings.Prompt.Date ?? DateOnly.FromDateTime(DateTime.Now));
    }

    /// <summary>A key's value with the full form of its paths.</summary>
    private static object? InFull(string key, object? value) => value switch
    {
        IEnumerable<string> terms when key == "reward.functions" =>
            terms.Select(term => RewardTerm.Moved(term, Path.GetFullPath)),
        IEnumerable<string> sources when key == "tools.sources" => sources.Select(ToolSource.Stored),
        string source when key == "tools.environment" => ToolSource.Stored(source),
        IEnumerable<string> paths => paths.Select(path => ModelName.Full(path) ?? path),
        string path => ModelName.Full(path) ?? path,
        _ => null,
    };
}
