namespace Casp;

/// <summary>Keeps users' and models' text from steering a terminal, or hiding or reordering what is shown.</summary>
internal static class VisibleText
{
    /// <summary>Spells out control characters and direction overrides. Line breaks and tabs stay.</summary>
    public static string Of(string text) => string.Concat(text.Replace("\r\n", "\n").Select(letter =>
        (char.IsControl(letter) && letter is not ('\n' or '\t'))
        || letter is (>= '\u202A' and <= '\u202E') or (>= '\u2066' and <= '\u2069')
            ? $"\\u{(int)letter:x4}"
            : letter.ToString()));
}
