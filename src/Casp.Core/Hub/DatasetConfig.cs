namespace Casp.Hub;

/// <summary>A subset of a data set, which has splits of its own.</summary>
/// <param name="Name">What the user calls it.</param>
/// <param name="Folder">Where its files lie in the repository; empty for the top.</param>
/// <param name="Patterns">Its files, from that folder. If there are none, the files' names give the splits.</param>
internal sealed record DatasetConfig(string Name, string Folder, IReadOnlyList<(string Split, string Pattern)> Patterns)
{
    public const string DefaultName = "default";

    /// <summary>Whether the card marks it as the one to take.</summary>
    public bool IsDefault { get; init; }

    private string Prefix => FilePattern.Normal(Folder) is [_, ..] folder ? folder + "/" : "";

    /// <summary>The names of its splits, given all the files of the repository.</summary>
    public string[] Splits(IEnumerable<string> files) => Patterns.Count > 0
        ? [.. Patterns.Select(each => each.Split).Distinct()]
        : [.. SplitNames.Detect(Inside(files)).Select(split => split.Key)];

    /// <summary>
    /// The config with one more split, if the name is that of a converted split's folder, such as <c>partial-train</c>.
    /// </summary>
    public DatasetConfig WithFolderAsSplit(string name)
    {
        if (Patterns.Any(each => each.Split == name))
        {
            return this;
        }

        IEnumerable<(string, string)> inside = Patterns
            .Where(each => DatasetContents.IsConverted(Prefix + each.Pattern) && each.Pattern.Split('/')[0] == name)
            .Select(each => (name, each.Pattern));
        return this with { Patterns = [.. Patterns, .. inside] };
    }

    /// <summary>A split's files, in the order of the card's patterns and then by name.</summary>
    public string[] Files(string split, IEnumerable<string> files)
    {
        string[] inside = Inside(files);
        IEnumerable<string> found = Patterns.Count > 0
            ? Patterns.Where(each => each.Split == split).SelectMany(each => FilePattern.Find(each.Pattern, inside))
            : SplitNames.Detect(inside)[split];
        return [.. found.Distinct().Select(file => Prefix + file)];
    }

    private string[] Inside(IEnumerable<string> files)
    {
        string prefix = Prefix;
        return
        [
            .. files.Where(file => file.StartsWith(prefix, StringComparison.Ordinal))
                .Select(file => file[prefix.Length..])
                .Order(StringComparer.Ordinal),
        ];
    }
}
