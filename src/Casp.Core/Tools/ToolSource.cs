using System.Text.RegularExpressions;

namespace Casp.Tools;

/// <summary>What one entry of <c>tools.sources</c> says.</summary>
internal abstract partial class ToolSource
{
    private const string McpPrefix = "mcp:";

    /// <summary>What messages call it. A command or a URL may hold a key, so only its start is shown.</summary>
    public abstract string Shown { get; }

    public static ToolSource Parse(string entry)
    {
        string text = entry.Trim();
        bool isMcp = text.StartsWith(McpPrefix, StringComparison.Ordinal);
        text = isMcp ? text[McpPrefix.Length..].Trim() : text;
        if (Web().IsMatch(text))
        {
            return Uri.TryCreate(text, UriKind.Absolute, out Uri? url)
                ? new McpUrl(url)
                : throw new InputException("A URL in tools.sources is malformed. Write one like http://host:3001/mcp.");
        }

        if (isMcp && text.Length > 0)
        {
            return new McpCommand(text);
        }

        if (text is SandboxTool.Name or SqlTool.Name)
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

    [GeneratedRegex(@"\Ahttps?:", RegexOptions.IgnoreCase)]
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

    internal sealed class McpUrl(Uri url) : ToolSource
    {
        public Uri Url => url;

        public override string Shown => $"{url.Scheme}://{url.Authority}";
    }
}
