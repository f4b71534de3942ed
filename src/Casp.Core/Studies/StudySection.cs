using Casp.Recipes;
using YamlDotNet.RepresentationModel;

namespace Casp.Studies;

/// <summary>A mapping in a study file: a few keys of its own, and recipe keys for the rest.</summary>
internal sealed class StudySection(YamlMappingNode mapping, string path, params string[] own)
{
    private const int MostSeeds = 1000;
    private const int MostVariants = 1000;

    /// <summary>Where the section stands, for messages.</summary>
    private YamlNode Place { get; init; } = mapping;

    private YamlMappingNode Rest => new(mapping.Where(pair => !own.Contains(Text(pair.Key))));

    public InputException Fault(string message) => Fault(Place, message);

    public Recipe Keys()
    {
        foreach (YamlNode key in Rest.Children.Keys)
        {
            string name = Text(key) ?? "?";
            string[] known = [.. own, "format", .. RecipeKey.All.Keys.SelectMany(k => new[] { k, k.Split('.')[0] })];
            if (!known.Contains(name) && Spelling.Near(name, known) is string nearest && own.Contains(nearest))
            {
                throw Fault(key, $"There is no key '{name}'. Did you mean '{nearest}'?");
            }
        }

        Recipe keys = RecipeFile.Read(Rest, path);
        return keys.Settings.Sources.Count == 0
            ? keys
            : throw Fault("A study has one task, so sources is not supported in it. List the files under data.");
    }

    /// <summary>The recipe keys of one method, which has no say in its seeds or in how it is measured.</summary>
    public Recipe TrainingKeys() => ForTraining(Keys(), Place);

    public void RefuseKeys(string message)
    {
        if (Rest.Children.Keys.FirstOrDefault() is YamlNode key)
        {
            throw Fault(key, $"There is no key '{Text(key)}' here. {message}");
        }
    }

    /// <summary>The section of an evaluation, for which its files alone may stand.</summary>
    public StudySection Evaluation(string key, params string[] itsOwn)
    {
        YamlNode? node = Find(key);
        YamlMappingNode keys = node as YamlMappingNode ?? (node is null ? [] : new() { { "data", node } });
        if (keys.Children.TryGetValue("seed", out YamlNode? seed))
        {
            throw Fault(seed, "An evaluation in a study takes the seed of its run. Leave seed out.");
        }

        var section = new StudySection(keys, path, itsOwn);
        return section.Keys().Settings.Rollout.Distinct
            ? throw Fault(keys, "A study measures pass@K, on independent samples. Leave rollout.distinct out here.")
            : section;
    }

    /// <summary>Sections by name, in order. A list of names stands for empty sections.</summary>
    public IEnumerable<(string Name, StudySection Section)> Named(string key, params string[] itsOwn)
    {
        YamlNode? node = Find(key);
        (YamlNode Name, YamlNode? Keys)[] entries = node is YamlMappingNode named
            ? [.. named.Select(pair => (pair.Key, (YamlNode?)pair.Value))]
            : [.. Items(node).Select(item => (item, (YamlNode?)null))];
        HashSet<string> seen = [];
        foreach ((YamlNode label, YamlNode? keys) in entries)
        {
            string name = Text(label) is string text && !string.IsNullOrWhiteSpace(text)
                ? text
                : throw Fault(label, $"{key} takes names, each as 'name:' with its keys below it, and no dashes.");
            YamlMappingNode section = keys as YamlMappingNode
                ?? (IsEmpty(keys) ? [] : throw Fault(label, $"'{name}' takes keys, not a value."));
            yield return seen.Add(name)
                ? (name, new StudySection(section, path, itsOwn) { Place = label })
                : throw Fault(label, $"'{name}' is listed twice.");
        }
    }

    /// <summary>One value or several, each checked as the recipe key <paramref name="like"/> checks it.</summary>
    public T[] List<T>(string key, string like) => [.. Items(Find(key)).Select(item =>
    {
        try
        {
            string text = Text(item) ?? throw new InputException("this takes plain values.");
            object parsed = RecipeKey.All[like].Parse(text)!;
            return parsed is T[] list ? list[0] : (T)parsed;
        }
        catch (InputException e)
        {
            throw Fault(item, e.Message.StartsWith(like, StringComparison.Ordinal)
                ? key + e.Message[like.Length..]
                : $"{key}: {e.Message}");
        }
    }).Distinct()];

    /// <summary>A list of seeds, or a count of them from <paramref name="first"/>; null if none is stated.</summary>
    public long[]? Seeds(long first)
    {
        long[] values = List<long>("seeds", "seed");
        return Find("seeds") switch
        {
            null => null,
            YamlSequenceNode when values.Length > 0 => values,
            YamlScalarNode when values[0] is >= 1 and <= MostSeeds =>
                [.. Enumerable.Range(0, (int)values[0]).Select(index => first + index)],
            YamlNode node => throw Fault(node, $"seeds is a count from 1 to {MostSeeds}, or a list such as [0, 1, 2]."),
        };
    }

    /// <summary>Every combination of the values under a key, which is one grid or a list of them.</summary>
    public Variant[]? Variants(string key = "try")
    {
        if (Find(key) is not YamlNode node)
        {
            return null;
        }

        Variant[] all = [.. Items(node).SelectMany(grid => Grid(key, grid)).Take(MostVariants + 1)];
        return all.Length is 0 or > MostVariants
            ? throw Fault(node, $"{key} must give from 1 to {MostVariants} settings.")
            : [.. all.DistinctBy(variant => variant.Label)];
    }

    private static string? Text(YamlNode node) => (node as YamlScalarNode)?.Value;

    private static bool IsEmpty(YamlNode? node) => node is null || Text(node) is "" or "~" or "null";

    private static IEnumerable<YamlNode> Items(YamlNode? node) =>
        node is null ? [] : node is YamlSequenceNode list ? list.Children : [node];

    private YamlNode? Find(string key) =>
        mapping.Children.TryGetValue(key, out YamlNode? node) && !IsEmpty(node) ? node : null;

    private InputException Fault(YamlNode node, string message) => new($"{path}:{node.Start.Line}: {message}");

    private Recipe ForTraining(Recipe keys, YamlNode node)
    {
        foreach (RecipeKey key in RecipeKey.All.Values.Where(key => keys.Has(key.Name)))
        {
            if (key.Name == "seed" || !key.IsReadBy(Readers.Training))
            {
                throw Fault(node, $"{key.Name} cannot be set here: runs take seeds, and all are tested alike.");
            }
        }

        return keys;
    }

    private IEnumerable<Variant> Grid(string name, YamlNode node)
    {
        if (node is not YamlMappingNode { Children.Count: > 0 } grid)
        {
            throw Fault(node, $"{name} takes recipe keys with their values, such as 'casp.alpha: [0.01, 0.1]'.");
        }

        IEnumerable<Variant> variants = [new("", Recipe.Default)];
        HashSet<string> seen = [];
        foreach ((string key, YamlNode values) in RecipeFile.Flatten(grid))
        {
            Variant[] choices = [.. Items(values).Select(value => Choice(key, value))];
            variants = !seen.Add(key) ? throw Fault(values, $"{key} is set twice.")
                : choices.Length == 0 ? throw Fault(values, $"{key} has no value to try.")
                : variants.SelectMany(_ => choices, (earlier, choice) => new Variant(
                    earlier.Label.Length == 0 ? choice.Label : $"{earlier.Label}, {choice.Label}",
                    choice.Keys.Over(earlier.Keys)));
        }

        return variants;
    }

    private Variant Choice(string key, YamlNode value)
    {
        Recipe keys = ForTraining(RecipeFile.Read(new YamlMappingNode { { key, value } }, path), value);
        object? parsed = RecipeKey.All.TryGetValue(key, out RecipeKey? known)
            ? known.Get(keys.Settings)
            : throw Fault(value, $"{key} is no setting to try.");
        return new Variant($"{key} {(parsed is double ? RecipeKey.Format(parsed) : RecipeFile.Spell(parsed))}", keys);
    }
}
