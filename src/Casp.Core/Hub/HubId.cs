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
        string repository = match.Groups["repository"].Value;
        Group revision = match.Groups["revision"];
        bool isId = match.Success
            && !name.Contains("..", StringComparison.Ordinal)
            && !repository.Contains("--", StringComparison.Ordinal)
            && !Directory.Exists(repository.Split('/')[0]);
        return isId ? new HubId(repository, revision.Success ? revision.Value : "main") : null;
    }

    public static bool IsCommit(string? text) => text?.Length == 40 && text.All(char.IsAsciiHexDigitLower);

    public override string ToString() => Revision == "main" ? Repository : $"{Repository}@{Revision}";

    [GeneratedRegex(
        @"^(?<repository>\w[\w.-]{0,95}/\w[\w.-]{0,95})(@(?<revision>\w[\w.+-]{0,199}(/\w[\w.+-]{0,199})*))?\z",
        RegexOptions.ECMAScript)]
    private static partial Regex Shape();
}
