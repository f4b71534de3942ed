using System.Text;
using System.Text.RegularExpressions;

namespace Casp.Recipes;

/// <summary>What one entry of <c>tools.sources</c> says.</summary>
internal abstract partial class ToolSource
{
    public const string Sandbox = "python";
    public const string Sql = "sql";

    private const string McpPrefix = "mcp:";

    /// <summary>Stands in a stored URL for the part that held a key.</summary>
    private const string Withheld = "/KEY-NOT-STORED";

    /// <summary>Some services put a key in the path, where it is longer than any name.</summary>
    private const int ShortestKeyInPath = 16;

    /// <summary>What messages call it. A command or a URL may hold a key, so only its start is shown.</summary>
    public abstract string Shown { get; }

    public static ToolSource Parse(string entry)
    {
        string text = WithoutPrefix(entry);
        bool isMcp = text != entry.Trim();
        if (Web().IsMatch(text))
        {
            return ParseUrl(text, "tools.sources", "http://host:3001/mcp");
        }

        if (isMcp && text.Length > 0)
        {
            return new McpCommand(text);
        }

        if (text is Sandbox or Sql)
        {
            return new BuiltIn(text);
        }

        if (FileAndName().Match(text) is { Success: true } match)
        {
            Group name = match.Groups["name"];
            return new PythonFile(match.Groups["path"].Value, name.Success ? name.Value : null);
        }

        throw new InputException(
            $"The tool source that starts with {Excerpt.Quote(Start().Match(entry.Trim()).Value)} is not FILE.py, "
            + "FILE.py:NAME, python, sql, mcp:COMMAND or an MCP server's URL.");
    }

    /// <summary>What <c>tools.environment</c> says: a <see cref="PythonFile"/> or a <see cref="Server"/>.</summary>
    public static ToolSource ParseEnvironment(string entry)
    {
        string text = entry.Trim();
        if (Web().IsMatch(text))
        {
            return ParseUrl(text, "tools.environment", "http://host:8000");
        }

        return FileAndName().Match(text) is { Success: true } match && match.Groups["name"].Success
            ? new PythonFile(match.Groups["path"].Value, match.Groups["name"].Value)
            : throw new InputException("tools.environment must be FILE.py:CLASS, or the URL of an OpenEnv server.");
    }

    /// <summary>An entry whose file, if it names one, has another path.</summary>
    public static string Moved(string entry, Func<string, string> move) =>
        WithoutPrefix(entry) == entry.Trim() && FileAndName().Match(entry.Trim()) is { Success: true } match
            ? move(match.Groups["path"].Value) + entry.Trim()[match.Groups["path"].Length..]
            : entry;

    /// <summary>An entry with a full path, and without the keys in a URL.</summary>
    public static string Stored(string entry) =>
        IsUrl(entry) && Uri.TryCreate(WithoutPrefix(entry), UriKind.Absolute, out Uri? url)
        && new Server(url) is { HoldsKey: true } server
            ? server.Shown + Withheld
            : Moved(entry, Path.GetFullPath);

    public static bool IsUrl(string entry) => Web().IsMatch(WithoutPrefix(entry));

    private static string WithoutPrefix(string entry) =>
        entry.Trim() is var text && text.StartsWith(McpPrefix, StringComparison.Ordinal)
            ? text[McpPrefix.Length..].Trim()
            : text;

    private static Server ParseUrl(string text, string key, string example)
    {
        if (text.EndsWith(Withheld, StringComparison.Ordinal))
        {
            throw new InputException($"A URL in {key} may have held a key, so it was not stored. Give it again.");
        }

        return Uri.TryCreate(text, UriKind.Absolute, out Uri? url)
            ? new Server(url)
            : throw new InputException($"A URL in {key} is malformed. Write one like {example}.");
    }

    [GeneratedRegex(@"\A(?:http|ws)s?:", RegexOptions.IgnoreCase)]
    private static partial Regex Web();

    [GeneratedRegex(@"\A(?!.*://)(?<path>.+\.py)(?::(?<name>\w+))?\z")]
    private static partial Regex FileAndName();

    [GeneratedRegex(@"\A[\w.-]*")]
    private static partial Regex Start();

    [GeneratedRegex(@"\A[\w./-]+(?= |\z)")]
    private static partial Regex Program();

    internal sealed class BuiltIn(string name) : ToolSource
    {
        public string Name => name;

        public override string Shown => $"the built-in {name}";
    }

    /// <summary>Without a name, it stands for all of the file's public functions.</summary>
    internal sealed class PythonFile(string path, string? name) : ToolSource
    {
        public string Path => path;

        public string? Name => name;

        public override string Shown => name is null ? path : $"{path}:{name}";
    }

    internal sealed class McpCommand(string command) : ToolSource
    {
        public string Command => command;

        public override string Shown => $"{McpPrefix}{Program().Match(command).Value}…";
    }

    internal sealed class Server(Uri url) : ToolSource
    {
        public Uri Url => url;

        public override string Shown => $"{url.Scheme}://{url.Authority}";

        public bool HoldsKey => Keys.Length > 0;

        /// <summary>The login, as basic authentication sends it. Null if there is none.</summary>
        public string? Login => url.UserInfo.Length == 0 ? null : Convert.ToBase64String(Encoding.UTF8.GetBytes(
            Uri.UnescapeDataString(url.UserInfo.Contains(':') ? url.UserInfo : url.UserInfo + ":")));

        /// <summary>The parts of the URL that may be secret.</summary>
        public string[] Keys =>
        [
            .. url.Query.TrimStart('?').Split('&').Select(pair => pair.Split('=', 2)[^1])
                .Concat(url.AbsolutePath.Split('/').Where(part => part.Length >= ShortestKeyInPath))
                .Concat([Login ?? "", url.UserInfo.TrimEnd(':').Split(':', 2)[^1]])
                .Where(key => key.Length > 0),
        ];
    }
}
