using System.Text.RegularExpressions;

namespace Casp.Hub;

/// <summary>A model on the hub: <c>owner/name</c>, perhaps with <c>@revision</c>. Both are safe in a path.</summary>
internal sealed partial record HubId(string Repository, string Revision)
{
    public bool IsPinned => IsCommit(Revision);

    /// <summary>Null for a name that reads as a local path.</summary>
    public static HubId? Parse(string name)
    {
        Match match = Shape().Match(name);
        return !match.Success || name.Contains("..", StringComparison.Ordinal) || Directory.Exists(name.Split('/')[0])
            || match.Groups["repository"].Value.Contains("--", StringComparison.Ordinal)
            ? null
            : new HubId(match.Groups["repository"].Value, match.Groups["revision"] is { Success: true } revision
                ? revision.Value
                : "main");
    }

    public static bool IsCommit(string? text) => text?.Length == 40 && text.All(char.IsAsciiHexDigitLower);

    public override string ToString() => Revision == "main" ? Repository : $"{Repository}@{Revision}";

    [GeneratedRegex(
        @"^(?<repository>\w[\w.-]{0,95}/\w[\w.-]{0,95})(@(?<revision>\w[\w.+-]{0,199}(/\w[\w.+-]{0,199})*))?(?![\s\S])",
        RegexOptions.ECMAScript)]
    private static partial Regex Shape();
}
