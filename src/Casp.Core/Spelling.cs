namespace Casp;

/// <summary>Finds what a user meant to type, and says what to type instead.</summary>
internal static partial class Spelling
{
    /// <summary>The known name that is fewest edits away. A key in the wrong section counts as one edit.</summary>
    public static string Nearest(string typed, IEnumerable<string> known)
    {
        string wanted = typed[..Math.Min(typed.Length, 100)].ToLowerInvariant();
        static string Leaf(string key) => key[(key.LastIndexOf('.') + 1)..];
        return known.MinBy(name =>
            (Math.Min(Distance(wanted, name), 1 + (2 * Distance(Leaf(wanted), Leaf(name)))), Distance(wanted, name)))!;
    }

    /// <summary>A sentence that suggests the nearest name and lists all.</summary>
    public static string Choices(string typed, IReadOnlyCollection<string> known) =>
        $"Did you mean '{Nearest(typed, known)}'? The choices are {string.Join(", ", known)}.";

    private static int Distance(string a, string b)
    {
        int[] row = [.. Enumerable.Range(0, b.Length + 1)];
        for (int i = 1; i <= a.Length; i++)
        {
            int diagonal = row[0];
            row[0] = i;
            for (int j = 1; j <= b.Length; j++)
            {
                int replaced = diagonal + (a[i - 1] == b[j - 1] ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.Min(replaced, 1 + Math.Min(row[j], row[j - 1]));
            }
        }

        return row[^1];
    }
}
