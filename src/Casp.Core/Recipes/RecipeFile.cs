using System.Collections;
using System.Text;
using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;

namespace Casp.Recipes;

/// <summary>Reads and writes recipes as YAML.</summary>
internal static partial class RecipeFile
{
    public const int Format = 1;

    public static Recipe Read(string path) => Read(YamlFile.Read(path), path);

    /// <summary>Reads a mapping of recipe keys that stands in the file at <paramref name="path"/>.</summary>
    public static Recipe Read(YamlMappingNode mapping, string path)
    {
        Recipe recipe = Recipe.Default;
        foreach ((string key, YamlNode node) in Flatten(mapping))
        {
            try
            {
                object? value = Value(key, node);
                if (key == "format")
                {
                    StoredFormat.Check(value as string, Format);
                    continue;
                }

                if (recipe.Has(key))
                {
                    throw new InputException($"{key} is set twice.");
                }

                RecipeKey? known = RecipeKey.Behind(key);
                recipe = recipe.With(key, known?.Has(Trait.Path) == true ? Beside(path, known.Name, value) : value);
            }
            catch (InputException e)
            {
                throw new InputException($"{path}:{node.Start.Line}: {e.Message}", e);
            }
        }

        return recipe;
    }

    public static object? ParseList(string key, string text) => Value(key, YamlFile.Parse(text, key)!);

    public static string Write(Settings settings)
    {
        var text = new StringBuilder($"format: {Format}\n");
        string section = "";
        foreach (RecipeKey key in RecipeKey.All.Values)
        {
            string[] parts = key.Name.Split('.');
            if (parts.Length == 2 && parts[0] != section)
            {
                section = parts[0];
                text.Append(section).Append(":\n");
            }

            text.Append(parts.Length == 2 ? "  " : "").Append(parts[^1]).Append(": ");
            text.Append(Spell(key.Get(settings))).Append('\n');
        }

        text.Append(settings.Sources.Count > 0 ? "sources:\n" : "");
        foreach (TaskSource source in settings.Sources)
        {
            text.Append("  ").Append(Spell(source.Name)).Append(":\n");
            text.AppendJoin("", source.Entries.Select(entry => $"    {entry.Key}: {Spell(entry.Value)}\n"));
        }

        return text.ToString();
    }

    /// <summary>A value as YAML on one line.</summary>
    public static string Spell(object? value) => value switch
    {
        string text when PlainText().IsMatch(text) => text,
        string text => Quote(text),
        IEnumerable items => $"[{string.Join(", ", items.Cast<object>().Select(Spell))}]",

        // YAML 1.1, which Python reads, takes 1e-06 for text unless it has a point.
        double => BareExponent().Replace(RecipeKey.Format(value), "$1.0e"),
        _ => RecipeKey.Format(value),
    };

    private static string Quote(string text) => '"' + string.Concat(text.Select(letter => letter switch
    {
        '"' or '\\' => "\\" + letter,
        '\n' => "\\n",
        _ when char.IsControl(letter) || letter is '\u2028' or '\u2029' or '\uFEFF' or >= '\uFFFD' =>
            $"\\u{(int)letter:X4}",
        _ => letter.ToString(),
    })) + '"';

    /// <summary>The keys of a mapping, with those of its sections as <c>section.key</c>.</summary>
    public static IEnumerable<(string Key, YamlNode Node)> Flatten(YamlMappingNode mapping)
    {
        static string Name(YamlNode key) => (key as YamlScalarNode)?.Value ?? "?";

        // In verl, data is a section.
        static bool IsForeign(YamlNode key, YamlNode node) => Manual.Translate(FirstLeaf(Name(key), node)) is not null;

        foreach ((YamlNode key, YamlNode node) in mapping)
        {
            bool emptySection = node is YamlScalarNode { Value: "" }
                && RecipeKey.All.Keys.Any(known => known.StartsWith(Name(key) + ".", StringComparison.Ordinal));
            if (node is YamlMappingNode inside && TaskSource.Owns(Name(key) + "."))
            {
                // A source is a level above the sections, and its keys may be nested or dotted at each level.
                foreach ((YamlNode inner, YamlNode value) in inside)
                {
                    string full = $"{Name(key)}.{Name(inner)}";
                    foreach ((string leaf, YamlNode held) in Flatten(new() { { full, value } }))
                    {
                        yield return (leaf, held);
                    }
                }
            }
            else if (node is YamlMappingNode section
                && (!RecipeKey.All.ContainsKey(Name(key)) || IsForeign(key, section)))
            {
                foreach ((YamlNode inner, YamlNode value) in section)
                {
                    yield return ($"{Name(key)}.{Name(inner)}", value);
                }
            }
            else if (!emptySection)
            {
                yield return (Name(key), node);
            }
        }
    }

    private static object? Value(string key, YamlNode node) => node switch
    {
        YamlScalarNode { Style: ScalarStyle.Plain, Value: "" or "~" or "null" or "Null" or "NULL" } => null,
        YamlScalarNode { Value: string text } when text.Contains('\b', StringComparison.Ordinal)
            || text.Contains('\f', StringComparison.Ordinal) => throw new InputException(
            $"In double quotes, the \\b of \\boxed and the \\f of \\frac are control characters. Put {key} in "
            + "single quotes."),
        YamlScalarNode scalar => scalar.Value,
        YamlSequenceNode list when list.All(item => item is YamlScalarNode) =>
            list.Select(item => Value(key, item)).ToArray(),

        // verl's keys lie deeper than any of Casp's, and the whole path is what has a Casp name.
        YamlMappingNode { Children.Count: > 0 } inner when !RecipeKey.All.ContainsKey(key) =>
            RecipeKey.Find(FirstLeaf(key, inner)),
        _ => throw new InputException(
            $"{RecipeKey.Behind(key)?.Name ?? key} takes a value, not more keys or nested lists."),
    };

    private static string FirstLeaf(string key, YamlNode node) => node is YamlMappingNode { Children.Count: > 0 } inner
        ? FirstLeaf($"{key}.{(inner.Children[0].Key as YamlScalarNode)?.Value}", inner.Children[0].Value)
        : key;

    private static object? Beside(string recipePath, string key, object? value)
    {
        string folder = Path.GetDirectoryName(Path.GetFullPath(recipePath))!;
        string Find(string path) =>
            (path.Length > 0 && File.Exists(recipePath) ? ModelName.Full(Path.Combine(folder, path)) : null) ?? path;
        return value switch
        {
            string text when key == "reward.functions" => RewardTerm.Moved(text, Find),
            string text when key is "tools.sources" or "tools.environment" => ToolSource.Moved(text, Find),
            string text => Find(text),
            object?[] items => items.Select(item => Beside(recipePath, key, item)).ToArray(),
            _ => value,
        };
    }

    [GeneratedRegex(@"\A(?!(?i:null|true|false|yes|no|on|off|y|n)\z)[A-Za-z/][A-Za-z0-9_./-]*\z")]
    private static partial Regex PlainText();

    [GeneratedRegex(@"\A(-?[0-9]+)e")]
    private static partial Regex BareExponent();
}
