using System.Text.RegularExpressions;
using Casp.Problems;

namespace Casp.Hub;

/// <summary>A data set as the user names it: <c>owner/name[@revision][:config][:split]</c>.</summary>
/// <param name="Id">The repository and its revision.</param>
/// <param name="Suffixes">A config and a split, or one word that may be either, or nothing.</param>
internal sealed partial record DatasetName(HubId Id, IReadOnlyList<string> Suffixes)
{
    /// <summary>Null for a name that reads as a local path, whether or not there is anything at that path.</summary>
    public static DatasetName? Parse(string name)
    {
        string[] parts = name.Split(':');
        if (name.AsSpan().ContainsAny('*', '?', '\0') || NamesFile(parts[0]) || HubId.Parse(parts[0]) is not HubId id)
        {
            return null;
        }

        if (Slice().IsMatch(name))
        {
            throw new InputException(
                $"{Excerpt.Printable(name)}: Casp takes no slice of a split. Select rows with {RowFilter.Setting}.");
        }

        if (parts.Length > 3 || parts.Contains(""))
        {
            throw new InputException(
                $"{Excerpt.Printable(name)}: A data set is named owner/name[@revision][:config][:split].");
        }

        return new DatasetName(id with { IsDataset = true }, parts[1..]);
    }

    private static bool NamesFile(string path) =>
        DataPaths.Stem(path) != Path.GetFileName(path) || ForeignExtension().IsMatch(path);

    [GeneratedRegex(@"\.(zstd?|bz2|xz|lz4|7z|tar|tgz|pkl|pickle|ods|xml|ya?ml)\z", RegexOptions.IgnoreCase)]
    private static partial Regex ForeignExtension();

    [GeneratedRegex(@"\[[-0-9%]*:[-0-9%]*\]")]
    private static partial Regex Slice();
}
