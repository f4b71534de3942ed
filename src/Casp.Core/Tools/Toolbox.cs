using Casp.Recipes;
using Microsoft.Extensions.AI;

namespace Casp.Tools;

/// <summary>
/// The tools that a model may call. Whatever goes wrong in a call becomes its result, so that the model can try again.
/// Thread-safe.
/// </summary>
internal sealed class Toolbox : IDisposable
{
    /// <summary>More calls than this wait, and their time starts when they do.</summary>
    private const int MostAtOnce = 16;

    private readonly ToolSettings _settings;
    private readonly OrderedDictionary<string, (AIFunction Function, string Source)> _tools = [];
    private readonly List<IDisposable> _owned = [];
    private readonly SemaphoreSlim _turns = new(MostAtOnce);

    // It has no timer, so it need not be disposed, and calls that are under way may still use it.
    private readonly CancellationTokenSource _closing = new();
    private int _disposed;

    private Toolbox(ToolSettings settings) => _settings = settings;

    /// <summary>The tools to show a model, in the order of their sources.</summary>
    public IReadOnlyList<AIFunction> Functions => [.. _tools.Values.Select(tool => tool.Function)];

    /// <param name="settings">The sections <c>tools</c>, <c>code</c> and <c>sql</c> are read.</param>
    /// <param name="log">Receives what the tools' processes print, on any thread.</param>
    /// <param name="cancel">Stops the opening.</param>
    /// <exception cref="InputException">A source cannot be used, or two tools have one name.</exception>
    public static Toolbox Open(Settings settings, Action<Notice> log, CancellationToken cancel = default)
    {
        ToolSource[] sources = [.. settings.Tools.Sources.Select(ToolSource.Parse)];
        var toolbox = new Toolbox(settings.Tools);
        try
        {
            using CancellationTokenRegistration stop = cancel.Register(toolbox._closing.Cancel);
            toolbox.OpenAll(sources, settings, log);
            return toolbox;
        }
        catch
        {
            toolbox.Dispose();
            throw;
        }
    }

    /// <summary>
    /// Runs the calls of one turn, and gives their results in the same order. Plain Python functions run one after
    /// another, as in TRL, and all others side by side.
    /// </summary>
    public Task<ToolResult[]> CallAsync(IEnumerable<FunctionCallContent> calls, CancellationToken cancel = default)
    {
        async Task<ToolResult> CallAfter(Task earlier, FunctionCallContent call)
        {
            await earlier.ConfigureAwait(false);
            return await CallAsync(call, cancel).ConfigureAwait(false);
        }

        List<Task<ToolResult>> results = [];
        Task lastInOrder = Task.CompletedTask;
        foreach (FunctionCallContent call in calls)
        {
            if (Find(call.Name) is TextTool { RunsInOrder: true })
            {
                results.Add(CallAfter(lastInOrder, call));
                lastInOrder = results[^1];
            }
            else
            {
                results.Add(CallAsync(call, cancel));
            }
        }

        return Task.WhenAll(results);
    }

    /// <exception cref="OperationCanceledException">The caller cancelled, or disposed the toolbox.</exception>
    public async Task<ToolResult> CallAsync(FunctionCallContent call, CancellationToken cancel = default)
    {
        ObjectDisposedException.ThrowIf(_disposed != 0, this);
        if (Find(call.Name) is not AIFunction function)
        {
            return Error(call, $"Tool {call.Name} not found.");
        }

        if (call.Exception is not null)
        {
            return Error(call, $"The arguments cannot be read: {call.Exception.Message}");
        }

        using var wanted = CancellationTokenSource.CreateLinkedTokenSource(cancel, _closing.Token);
        await _turns.WaitAsync(wanted.Token).ConfigureAwait(false);
        try
        {
            return await InvokeAsync(function, call, wanted.Token).ConfigureAwait(false);
        }
        finally
        {
            _turns.Release();
        }
    }

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _disposed, 1) == 0)
        {
            _closing.Cancel();
            _owned.ForEach(source => source.Dispose());
        }
    }

    private AIFunction? Find(string name) => _tools.GetValueOrDefault(name).Function;

    private ToolResult Error(FunctionCallContent call, string message) =>
        ToolResult.Error(call, message, _settings.MaxResultLength);

    private async Task<ToolResult> InvokeAsync(AIFunction function, FunctionCallContent call, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(TimeSpan.FromSeconds(_settings.TimeoutSeconds));
        try
        {
            object? value = await function.InvokeAsync(new AIFunctionArguments(call.Arguments), limit.Token)
                .AsTask().WaitAsync(limit.Token).ConfigureAwait(false);
            return ToolResult.Of(call, $"{value}", _settings.MaxResultLength);
        }
        catch (Exception error)
        {
            cancel.ThrowIfCancellationRequested();
            string late = $"Tool {call.Name} timed out after {RecipeKey.Format(_settings.TimeoutSeconds)} s.";
            return Error(call, limit.IsCancellationRequested ? late : error.Message);
        }
    }

    private void OpenAll(ToolSource[] sources, Settings settings, Action<Notice> log)
    {
        ToolSource.PythonFile[] files = [.. sources.OfType<ToolSource.PythonFile>()];
        PythonTools? python = files.Length > 0 ? Own(new PythonTools(files, _settings, log, _closing.Token)) : null;
        foreach (ToolSource source in sources)
        {
            IEnumerable<AIFunction> functions = source switch
            {
                ToolSource.PythonFile file => python!.Of(file),
                ToolSource.McpCommand command => Own(new McpTools(command, log)).OpenAsync(_closing.Token).Await(),
                ToolSource.McpUrl url => Own(new McpTools(url)).OpenAsync(_closing.Token).Await(),
                ToolSource.BuiltIn { Name: SqlTool.Name } => [SqlTool.Open(settings.Sql, _settings)],
                _ => [SandboxTool.Open(settings.Code)],
            };
            foreach (AIFunction function in functions)
            {
                if (!_tools.TryAdd(function.Name, (function, source.Shown)))
                {
                    throw new InputException(
                        $"Two tools are named {Excerpt.Quote(function.Name)}: one of {_tools[function.Name].Source} "
                        + $"and one of {source.Shown}. Rename one, or leave it out.");
                }
            }
        }
    }

    private T Own<T>(T source)
        where T : IDisposable
    {
        _owned.Add(source);
        return source;
    }
}
