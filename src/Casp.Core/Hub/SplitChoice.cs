using Casp.Problems;

namespace Casp.Hub;

/// <summary>The config, the split and the files that a name and a purpose select. Making one does no I/O.</summary>
internal sealed class SplitChoice
{
    private const int MostListed = 100;

    private readonly DatasetName _name;
    private readonly DatasetContents _contents;
    private readonly List<Notice> _notices = [];

    /// <exception cref="InputException">With a message that does not begin with the data set's name.</exception>
    public SplitChoice(DatasetName name, DataPurpose purpose, DatasetContents contents)
    {
        (_name, _contents) = (name, contents);
        DatasetConfig? usual = Usual(contents.Configs);
        DatasetConfig? named = name.Suffixes is [string first, ..]
            ? Array.Find(contents.Configs, each => each.Name == first)
            : null;
        DatasetConfig config = named ?? Unnamed(usual);
        Config = config.Name;
        IsUsualConfig = config == usual;

        string? asked = name.Suffixes.Skip(named is null ? 0 : 1).FirstOrDefault();
        config = asked is null ? config : config.WithFolderAsSplit(asked);
        string[] splits = config.Splits(contents.Files);
        if (splits.Length == 0)
        {
            string[] others = [.. contents.Files.Where(f => f != DatasetCard.FileName && !FilePattern.IsHidden(f))];
            throw others.Length > 0 && config.Folder.Length == 0
                ? DatasetFormats.Unreadable(others)
                : new InputException($"Its config {Excerpt.Quote(Config)} has no data files.");
        }

        Split = asked is null ? ByPurpose(purpose, splits)
            : splits.Contains(asked) ? asked
            : throw new InputException(named is null
                ? $"It has no config or split {Excerpt.Quote(asked)}. {ConfigList} Its splits are: {Listed(splits)}."
                : $"It has no split {Excerpt.Quote(asked)}. Its splits are: {Listed(splits)}.");
        WarnIfUnfit(purpose, wasAsked: asked is not null);
        Files = Checked(config.Files(Split, contents.Files));
        if (Files.Any(DatasetContents.IsPartial))
        {
            _notices.Add(Notice.Warning(
                $"{_name.Id}: the hub has converted only the start of the split {Excerpt.Quote(Split)}, so the later "
                + "rows are missing. For all of them, save the data set to a file with Python."));
        }
    }

    public string Config { get; }

    /// <summary>Whether the config is the one that is taken when none is named.</summary>
    public bool IsUsualConfig { get; }

    public string Split { get; }

    /// <summary>Paths in the repository, each safe to join to a folder.</summary>
    public string[] Files { get; }

    /// <summary>What the user must hear if this choice is used.</summary>
    public IReadOnlyList<Notice> Notices => _notices;

    private string ConfigList => $"Its configs are: {Listed([.. _contents.Configs.Select(each => each.Name)])}.";

    private static string Listed(string[] names) => Excerpt.Printable(Excerpt.List(names, MostListed));

    private static DatasetConfig? Usual(DatasetConfig[] configs) =>
        configs.Where(each => each.IsDefault).ToArray() switch
        {
            [DatasetConfig marked] => marked,
            [] when configs.Length == 1 => configs[0],
            [] => Array.Find(configs, each => each.Name == DatasetConfig.DefaultName)
                ?? Array.Find(configs, each => each.Name == "main"),
            _ => null,
        };

    private DatasetConfig Unnamed(DatasetConfig? usual)
    {
        if (_name.Suffixes.Count == 2)
        {
            throw new InputException($"It has no config {Excerpt.Quote(_name.Suffixes[0])}. {ConfigList}");
        }

        if (usual is null)
        {
            string unknown = _name.Suffixes is [string word] ? $" and none called {Excerpt.Quote(word)}" : "";
            throw new InputException(
                $"It has no default config{unknown}. Name one, as in {_name.Id}:CONFIG or {_name.Id}:CONFIG:SPLIT. "
                + ConfigList);
        }

        if (usual is { Name: "main", IsDefault: false } && _contents.Configs.Length > 1)
        {
            _notices.Add($"{_name.Id} has no default config, so main is taken. {ConfigList}");
        }

        return usual;
    }

    private string ByPurpose(DataPurpose purpose, string[] splits)
    {
        string[] wanted = purpose switch
        {
            DataPurpose.Training => [SplitNames.Train],
            DataPurpose.Validation => [SplitNames.Validation, SplitNames.Test],
            DataPurpose.Evaluation => [SplitNames.Test, SplitNames.Validation],
            _ => [SplitNames.Train, SplitNames.Test, SplitNames.Validation],
        };
        string example = Excerpt.Printable(IsUsualConfig ? $"{_name.Id}" : $"{_name.Id}:{Config}");
        return wanted.SelectMany(SplitNames.Words).FirstOrDefault(word => splits.Contains(word))
            ?? (splits is [string only] ? only : throw new InputException(
                $"It has no {string.Join(" or ", wanted)} split. Name one, as in {example}:SPLIT. "
                + $"Its splits are: {Listed(splits)}."));
    }

    private void WarnIfUnfit(DataPurpose purpose, bool wasAsked)
    {
        string split = Excerpt.Quote(Split);
        if (purpose == DataPurpose.Training && DataPaths.IsHeldOut(Split))
        {
            _notices.Add(Notice.Warning(
                $"{_name.Id}: {(wasAsked ? "the" : "its only")} split {split} is trained on, though by name it is "
                + "meant for testing or validation. Scores on it will flatter the model."));
        }
        else if (purpose is DataPurpose.Validation or DataPurpose.Evaluation
            && !wasAsked && SplitNames.Mentions(Split, SplitNames.Train))
        {
            _notices.Add(Notice.Warning(
                $"{_name.Id}: its only split {split} is measured on, though by name it is meant for training. "
                + $"If that is right, say so by ending the name with :{Excerpt.Plain(Split)}."));
        }
    }

    private string[] Checked(string[] matched)
    {
        if (matched.Length == 0)
        {
            throw new InputException($"None of its files matches the card's paths for {Excerpt.Quote(Split)}.");
        }

        string[] files = DatasetFormats.Readable(matched);
        if (Array.Find(files, file => !HubFile.IsSafeName(file)) is string unsafeName)
        {
            throw new InputException($"The name of its file {Excerpt.Quote(unsafeName)} is not safe in the cache.");
        }

        if (matched.Except(files).ToArray() is [_, ..] others)
        {
            _notices.Add(Excerpt.Printable(
                $"{_name.Id}: passed over {Excerpt.List(others, 3)}, in another format than {files[0]}."));
        }

        return files;
    }
}
