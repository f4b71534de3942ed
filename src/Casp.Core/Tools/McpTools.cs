using System.Text.Json;
using Casp.Http;
using Casp.Recipes;
using Casp.Verifiers.Command;
using Microsoft.Extensions.AI;
using ModelContextProtocol.Client;
using ModelContextProtocol.Protocol;

namespace Casp.Tools;

/// <summary>The tools of one server of the Model Context Protocol. Thread-safe.</summary>
internal sealed class McpTools : IDisposable
{
    /// <summary>A command such as npx may have to download the server first.</summary>
    private static readonly TimeSpan TimeToStart = TimeSpan.FromMinutes(2);

    private static readonly TimeSpan TimeToClose = TimeSpan.FromSeconds(2);

    private readonly ToolSource _source;
    private readonly IClientTransport _transport;
    private readonly ServerProcess? _process;
    private readonly Secrets _secrets = new([]);
    private McpClient? _client;

    public McpTools(ToolSource.McpCommand source, Action<Notice> log)
    {
        _source = source;
        _process = new ServerProcess(RewardProcess.InShell(source.Command), line => log(line));
        _transport = new StreamClientTransport(_process.Input, _process.Output);
    }

    public McpTools(ToolSource.Server source)
    {
        _source = source;
        if (source.Url.Scheme is not ("http" or "https"))
        {
            throw new InputException($"{source.Shown} is no MCP server's URL, which starts with http or https.");
        }

        var options = new HttpClientTransportOptions { Endpoint = new Uri(source.Shown + source.Url.PathAndQuery) };
        if (source.Login is string login)
        {
            options.AdditionalHeaders = new Dictionary<string, string> { ["Authorization"] = $"Basic {login}" };
        }

        _secrets = new Secrets(source.Keys);
        _transport = new HttpClientTransport(options);
    }

    /// <summary>Connects, and lists the tools.</summary>
    public async Task<AIFunction[]> OpenAsync(CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(TimeToStart);
        IList<McpClientTool> tools;
        try
        {
            var options = new McpClientOptions { InitializationTimeout = TimeToStart };
            _client = await McpClient.CreateAsync(_transport, options, null, limit.Token).ConfigureAwait(false);
            tools = await _client.ListToolsAsync(cancellationToken: limit.Token).ConfigureAwait(false);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            string cause = limit.IsCancellationRequested ? "it did not answer in time" : Cause(error);

            // The exception itself is not passed on, since it may quote the URL.
            throw new InputException($"The MCP server {_source.Shown} cannot be used: {cause.TrimEnd('.')}.");
        }

        return tools.Count > 0
            ? [.. tools.Select(Function)]
            : throw new InputException($"The MCP server {_source.Shown} has no tools.");
    }

    public void Dispose()
    {
        _process?.Dispose();

        // A server that has gone, or that does not answer, need not be told.
        Task.WaitAny([CloseAsync()], TimeToClose);
    }

    private static string TextOf(ContentBlock block) => block switch
    {
        TextContentBlock text => text.Text,
        EmbeddedResourceBlock { Resource: TextResourceContents resource } => resource.Text,
        ResourceLinkBlock link => link.Uri,
        _ => $"[content of the type {block.Type} is left out]",
    };

    private TextTool Function(McpClientTool tool) => new(
        AIFunctionFactory.CreateDeclaration(tool.Name, tool.Description, tool.JsonSchema),
        (arguments, cancel) => CallAsync(tool.Name, arguments, cancel));

    private async Task<string> CallAsync(string name, JsonElement arguments, CancellationToken cancel)
    {
        CallToolResult result;
        try
        {
            var request = new CallToolRequestParams
            {
                Name = name,
                Arguments = arguments.EnumerateObject().ToDictionary(each => each.Name, each => each.Value),
            };
            result = await _client!.CallToolAsync(request, cancel).ConfigureAwait(false);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            throw new IOException(_secrets.Quote(error.Message));
        }

        string text = _secrets.HideInAnswer(result.Content.Count > 0
            ? string.Join('\n', result.Content.Select(TextOf))
            : $"{result.StructuredContent}");
        return result.IsError == true ? throw new InputException(text) : text;
    }

    private string Cause(Exception error) =>
        _process?.ExitCode() is int code ? $"it ended with exit code {code}" : _secrets.Quote(error.Message);

    private async Task CloseAsync()
    {
        if (_client is not null)
        {
            await _client.DisposeAsync().ConfigureAwait(false);
        }

        if (_transport is IAsyncDisposable transport)
        {
            await transport.DisposeAsync().ConfigureAwait(false);
        }
    }
}
