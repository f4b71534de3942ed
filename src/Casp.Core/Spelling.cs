namespace Casp;

/// <summary>Finds what a user meant to type, and says what to type instead.</summary>
internal static partial class Spelling
{
    /// <summary>The known name that is fewest edits away. A key in the wrong section counts as one edit.</summary>
    public static string Nearest(string typed, IEnumerable<string> known)
    {
        string wanted = typed[..Math.Min(typed.Length, 100)].ToLowerInvariant();
        return known.MinBy(name =>
            (Math.Min(Distance(wanted, name), 1 + (2 * Distance(Leaf(wanted), Leaf(name)))), Distance(wanted, name)))!;
    }

    /// <summary>The known name that this one misspells or abbreviates; null if a guess would be far-fetched.</summary>
    public static string? Near(string typed, IEnumerable<string> known)
    {
        string wanted = typed[..Math.Min(typed.Length, 100)].ToLowerInvariant();
        string leaf = Leaf(wanted).TrimStart('-');
        bool IsNear(string name) => Leaf(name).TrimStart('-') is var other
            && (Distance(leaf, other) <= (leaf.Length + 3) / 4
                || Distance(wanted, name) <= (wanted.Length > 4 ? 2 : 1)
                || (leaf.Length >= 3 && other.StartsWith(leaf, StringComparison.Ordinal)));

        return known.Where(IsNear).ToArray() is [_, ..] near ? Nearest(typed, near) : null;
    }

    /// <summary>A sentence that suggests a name that is near, and one that lists all.</summary>
    public static string Choices(string typed, IReadOnlyCollection<string> known) =>
        (Near(typed, known) is string near ? $"Did you mean '{near}'? " : "")
        + $"The choices are {string.Join(", ", known)}.";

    private static string Leaf(string key) => key[(key.LastIndexOf('.') + 1)..];

    /// <summary>The fewest edits between two texts. Swapping two neighbouring letters is one edit.</summary>
    private static int Distance(string a, string b)
    {
        (int[] older, int[] last) = ([], [.. Enumerable.Range(0, b.Length + 1)]);
        for (int i = 1; i <= a.Length; i++)
        {
            int[] row = new int[b.Length + 1];
            row[0] = i;
            for (int j = 1; j <= b.Length; j++)
            {
                int replaced = last[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
                bool swapped = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
                row[j] = Math.Min(replaced, 1 + Math.Min(last[j], row[j - 1]));
                row[j] = swapped ? Math.Min(row[j], older[j - 2] + 1) : row[j];
            }

            (older, last) = (last, row);
        }

        return last[^1];
    }
}
