using System.Text.RegularExpressions;

namespace Casp.Recipes;

/// <summary>A row of the tables in docs/recipes.md, as plain text.</summary>
internal sealed record KeyEntry(string Key, string Default, string Meaning);

/// <summary>Two pages of the manual, built in, so that commands and messages say what the pages say.</summary>
internal static partial class Manual
{
    /// <summary>Every recipe key, in the manual's order.</summary>
    public static IEnumerable<KeyEntry> Keys =>
        Rows("recipes.md").Select(cells => new KeyEntry(Plain(cells[0]), Plain(cells[1]), Plain(cells[2])));

    /// <summary>
    /// What docs/trl.md says to use for a key or a flag of TRL or verl, as a sentence. Null if it has no such name.
    /// </summary>
    public static string? Translate(string typed)
    {
        string name = typed.TrimStart('-', '+').Replace('-', '_');
        IEnumerable<(string[] Row, int Column, string Known)> names =
            from cells in Rows("trl.md")
            from column in Enumerable.Range(0, 2)
            from match in Code().Matches(cells[column])
            select (cells, column, match.Groups[1].Value);

        // A whole section of verl's may be unsupported, although its last words mean something in another.
        bool IsIn(string known) => known.EndsWith(".*", StringComparison.Ordinal)
            && name.StartsWith(known[..^1], StringComparison.Ordinal);
        (string[]? row, int owner, _) = names
            .Where(each => IsIn(each.Known) || $".{name}".EndsWith("." + each.Known, StringComparison.Ordinal))
            .OrderByDescending(each => (IsIn(each.Known), each.Known.Count('.')))
            .FirstOrDefault();
        if (row is null)
        {
            return null;
        }

        string advice = Flag().Replace(row[2], flag => Spelling.Of(flag.Value, WithoutFlag(flag)));
        string link = advice.StartsWith("not supported", StringComparison.Ordinal) ? ", and is" : ". In Casp:";
        return $"It is {(owner == 0 ? "TRL" : "verl")}'s name{link} {Plain(advice).TrimEnd('.')}.";
    }

    /// <summary>What a library's caller gives in place of one of that page's flags and its value.</summary>
    private static string WithoutFlag(Match flag)
    {
        string value = flag.Groups["value"].Value.Trim('\'');
        string name = flag.Groups["name"].Value switch
        {
            "set" => "",
            "validation" => "validation.data",
            "prompt-column" => "reader.prompt_column",
            "reward" => "reward.functions",
            "tools" => "tools.sources",
            "environment" => "tools.environment",
            "out" => "the output folder",
            "resume" => "Trainer.Resume",
            "show-responses" => "the command's option to show responses",
            string key => key,
        };
        return name.Length > 0 && value.Length > 0 ? $"{name}={value}" : name + value;
    }

    /// <summary>The rows of three cells that name something in code type, which leaves out the headers.</summary>
    private static IEnumerable<string[]> Rows(string page) => EmbeddedText.Read(page).Split('\n')
        .Where(line => line.StartsWith('|'))
        .Select(line => line.Split('|', StringSplitOptions.TrimEntries)[1..^1])
        .Where(cells => cells.Length == 3 && (cells[0] + cells[1]).StartsWith('`'));

    private static string Plain(string cell) => Link().Replace(cell, "$1").Replace("`", "", StringComparison.Ordinal);

    [GeneratedRegex("`([^`]+)`")]
    private static partial Regex Code();

    [GeneratedRegex("`--(?<name>[a-z-]+)(?: (?<value>[^`]+))?`")]
    private static partial Regex Flag();

    [GeneratedRegex(@"\[([^\]]+)\]\([^)]+\)")]
    private static partial Regex Link();
}
