using System.Text.RegularExpressions;
using Casp.Recipes;
using YamlDotNet.RepresentationModel;

namespace Casp.Hub;

/// <summary>Reads the configs that a data set declares in the YAML at the top of its README, or beside it.</summary>
internal static partial class DatasetCard
{
    public const string FileName = "README.md";

    /// <summary>A file of YAML alone, each of whose keys replaces the card's.</summary>
    public const string OverrideName = ".huggingface.yaml";

    /// <summary>Empty if neither file declares any.</summary>
    /// <param name="card">The whole README.</param>
    /// <param name="overrides">The whole of <see cref="OverrideName"/>.</param>
    public static DatasetConfig[] Configs(string card, string overrides)
    {
        string place = OverrideName;
        YamlNode? header = Parse(overrides.ReplaceLineEndings("\n"), place);
        if (header is not YamlMappingNode keys || !keys.Children.ContainsKey("configs"))
        {
            place = FileName;
            header = Parse(FrontMatter().Match(card.ReplaceLineEndings("\n")).Groups[1].Value, place);
        }

        YamlNode? configs = Child(header, "configs");
        if (configs is null or YamlScalarNode)
        {
            return [];
        }

        // Older cards list bare names, which say nothing of files. Of two configs with one name, the last counts.
        return
        [
            .. Items(configs)
                .Where(entry => entry is not YamlScalarNode)
                .Select(entry => Config(entry, place))
                .GroupBy(config => config.Name, (_, same) => same.Last()),
        ];
    }

    private static YamlNode? Parse(string yaml, string place)
    {
        try
        {
            return YamlFile.Parse(yaml, place);
        }
        catch (InputException)
        {
            // The fault may lie in a part that Casp does not need, such as deeply nested features.
            Match block = ConfigsBlock().Match(yaml);
            return YamlFile.Parse(new string('\n', yaml.AsSpan(0, block.Index).Count('\n')) + block.Value, place);
        }
    }

    private static DatasetConfig Config(YamlNode entry, string place)
    {
        InputException Fault(YamlNode node, string key) =>
            new($"{place}:{node.Start.Line}: the card has no valid {key} here. Try another @revision.");
        string Text(YamlNode? node, YamlNode parent, string key) =>
            node is YamlScalarNode { Value: [_, ..] text } ? text : throw Fault(node ?? parent, key);

        string name = Text(Child(entry, "config_name"), entry, "config_name");
        string folder = Child(entry, "data_dir") is YamlNode given ? Text(given, entry, "data_dir") : "";
        bool isDefault = (Child(entry, "default") as YamlScalarNode)?.Value?.ToUpperInvariant() is "TRUE" or "YES";
        List<(string Split, string Pattern)> patterns = [];
        foreach (YamlNode item in Child(entry, "data_files") is YamlNode files ? Items(files) : [])
        {
            // Paths that are given no split are the training split.
            bool bare = item is YamlScalarNode;
            string split = bare ? SplitNames.Train : Text(Child(item, "split"), item, "split");
            YamlNode paths = bare ? item : Child(item, "path") ?? throw Fault(item, "path");
            patterns.AddRange(Items(paths).Select(path => (split, Text(path, item, "path"))));
        }

        return new DatasetConfig(name, folder, patterns) { IsDefault = isDefault };
    }

    private static IList<YamlNode> Items(YamlNode node) => node is YamlSequenceNode list ? list.Children : [node];

    private static YamlNode? Child(YamlNode? node, string key) =>
        node is YamlMappingNode mapping && mapping.Children.TryGetValue(key, out YamlNode? child)
        && child is not YamlScalarNode { Value: "" or "null" or "~" }
            ? child
            : null;

    [GeneratedRegex(@"\A\s*---[ \t]*(\n.*?)\n---[ \t]*(\n|\z)", RegexOptions.Singleline)]
    private static partial Regex FrontMatter();

    [GeneratedRegex(@"^[""']?configs[""']? *:.*(\n([ \t#-].*)?)*", RegexOptions.Multiline)]
    private static partial Regex ConfigsBlock();
}
