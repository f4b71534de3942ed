using System.Text.RegularExpressions;

namespace Casp.Verifiers;

/// <summary>
/// What <c>rollout.stop</c> does to the text that a verifier sees. A stop string is dropped, as servers drop it, unless
/// it closes a tag, a brace or a code fence that the response has open: an answer needs its end.
/// </summary>
internal sealed partial class StopStrings(IReadOnlyList<string> stops)
{
    private const string Fence = "```";

    public IReadOnlyList<string> All => stops;

    /// <summary>A warning for each that looks like a new line, typed where escapes are not read.</summary>
    public IEnumerable<string> Doubts => stops.Where(stop => UnreadEscape().IsMatch(stop)).Select(stop =>
        $"rollout.stop: {Excerpt.Quote(stop)} has a backslash and an n, not a new line. For a new line, use double "
        + "quotes in a list, as in " + Spelling.Set("""'rollout.stop=["\n\n"]'""") + ".");

    /// <summary>The stop string if it closes something that <paramref name="before"/> has open; else empty.</summary>
    public static string Kept(string before, string stop)
    {
        ReadOnlySpan<char> text = before;
        bool closes = Closer().Match(stop) switch
        {
            { Success: false } => false,
            var found when found.Groups["tag"] is { Success: true } tag =>
                text.LastIndexOf($"<{tag.Value}>") > text.LastIndexOf($"</{tag.Value}>"),
            var found when found.Value.EndsWith('}') => text.Count('{') > text.Count('}'),
            _ => text.Count(Fence) % 2 == 1,
        };
        return closes ? stop : "";
    }

    /// <summary>The stop string that a writer of the text would complete first, and the text before it.</summary>
    public (string Before, string Stop)? Find(string text) => stops
        .Select(stop => (Stop: stop, Start: text.IndexOf(stop, StringComparison.Ordinal)))
        .Where(hit => hit.Start >= 0)
        .OrderBy(hit => (hit.Start + hit.Stop.Length, hit.Start))
        .Select(hit => ((string, string)?)(text[..hit.Start], hit.Stop))
        .FirstOrDefault();

    public bool AreIn(string text) => stops.Any(stop => text.Contains(stop, StringComparison.Ordinal));

    [GeneratedRegex(@"\A\s*(?:</(?<tag>[\w-]+)>|\}|```)")]
    private static partial Regex Closer();

    [GeneratedRegex(@"\\n(?![a-z])")]
    private static partial Regex UnreadEscape();
}
