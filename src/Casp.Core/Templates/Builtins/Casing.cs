using System.Text;
using System.Text.RegularExpressions;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>Python's letter case: the invariant mapping, and the common letters on which Python departs.</summary>
internal static partial class Casing
{
    public static string Lower(string text) =>
        FinalSigma().Replace(text, "ς").Replace("İ", "i\u0307").ToLowerInvariant();

    public static string Upper(string text) =>
        text.Replace("ß", "SS").Replace('ı', 'I').Replace('ſ', 'S').ToUpperInvariant();

    public static string Capitalize(string text)
    {
        string first = CodePoints.Split(text).FirstOrDefault("");
        return (first == "ß" ? "Ss" : Upper(first)) + Lower(text)[Lower(first).Length..];
    }

    public static string Title(string text) => CasedRun().Replace(text, word => Capitalize(word.Value));

    public static string Swap(string text) =>
        string.Concat(CodePoints.Split(text).Select(point => char.IsUpper(point, 0) ? Lower(point) : Upper(point)));

    public static bool IsLower(string text) => Has(text, Rune.IsLower) && !Has(text, Rune.IsUpper);

    public static bool IsUpper(string text) => Has(text, Rune.IsUpper) && !Has(text, Rune.IsLower);

    public static bool IsTitle(string text) => CasedRun().IsMatch(text) && Title(text) == text;

    private static bool Has(string text, Func<Rune, bool> kind) => text.EnumerateRunes().Any(kind);

    [GeneratedRegex(@"(?<=[\p{Lu}\p{Ll}\p{Lt}])Σ(?![\p{Lu}\p{Ll}\p{Lt}])")]
    private static partial Regex FinalSigma();

    [GeneratedRegex(@"[\p{Lu}\p{Ll}\p{Lt}]+")]
    private static partial Regex CasedRun();
}
