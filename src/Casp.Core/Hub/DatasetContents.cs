using System.Text.RegularExpressions;

namespace Casp.Hub;

/// <summary>What one commit of a data set offers.</summary>
/// <param name="Files">The names of its files.</param>
/// <param name="Configs">At least one.</param>
internal sealed partial record DatasetContents(string[] Files, DatasetConfig[] Configs)
{
    /// <summary>Takes the configs from the card, if it has any, and else from the files.</summary>
    public static DatasetContents Of(HubId id, string[] files, string card, string overrides = "")
    {
        DatasetConfig[] configs = DatasetCard.Configs(card, overrides);
        string script = id.Repository.Split('/')[1] + ".py";
        if (files.Contains(script) && configs.All(config => config is { Patterns.Count: 0, Folder: "" }))
        {
            throw new InputException(
                $"It is built by the Python script {script}, which Casp does not run. If the hub has converted it, "
                + $"name {id.Repository}@refs/convert/parquet. Otherwise save its rows to a file with Python.");
        }

        return new DatasetContents(
            files, configs.Length > 0 ? configs : Converted(files) ?? [new(DatasetConfig.DefaultName, "", [])]);
    }

    public static bool IsConverted(string file) => ConvertedShard().IsMatch(file);

    /// <summary>Whether a file is of a split that the hub has converted only the start of.</summary>
    public static bool IsPartial(string file) => ConvertedShard().Match(file).Groups["partial"].Success;

    /// <summary>
    /// The hub's own parquet copy of a data set has no card, and a folder for each config and split. A split that is
    /// cut short lies in <c>partial-train</c>, and one of very many files in <c>train-part0</c> and so on.
    /// </summary>
    private static DatasetConfig[]? Converted(string[] files)
    {
        string[] data = [.. files.Where(DatasetFormats.IsData).Order(StringComparer.Ordinal)];
        return data.Length == 0 || !data.All(IsConverted) ? null :
        [
            .. data.Select(file => ConvertedShard().Match(file).Groups)
                .GroupBy(parts => parts["config"].Value, parts => (parts["split"].Value, parts["path"].Value))
                .Select(config => new DatasetConfig(config.Key, config.Key, [.. config])),
        ];
    }

    [GeneratedRegex(
        @"\A(?<config>[^/]+)/(?<path>(?<partial>partial[-/])?(?<split>[^/]+?)(-part[0-9])?/[0-9]{4}\.parquet)\z")]
    private static partial Regex ConvertedShard();
}
