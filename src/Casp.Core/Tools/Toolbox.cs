using Casp.Chat;
using Casp.Environments;
using Casp.Recipes;
using Microsoft.Extensions.AI;

namespace Casp.Tools;

/// <summary>
/// The tools that a model may call. Whatever goes wrong in a call becomes its result, so that the model can try again.
/// Thread-safe.
/// </summary>
internal sealed class Toolbox : IDisposable
{
    /// <summary>More calls than this wait, and their time starts when they do. An environment's never wait.</summary>
    private const int MostAtOnce = 16;

    private readonly ToolSettings _settings;
    private readonly OrderedDictionary<string, (AIFunction Function, string Source)> _tools = [];
    private readonly List<IDisposable> _owned = [];
    private readonly SemaphoreSlim _turns = new(MostAtOnce);

    // It has no timer, so it need not be disposed, and calls that are under way may still use it.
    private readonly CancellationTokenSource _closing = new();
    private int _disposed;

    private Toolbox(ToolSettings settings) => _settings = settings;

    /// <summary>The tools to show a model, in the order of their sources, and then those from C#.</summary>
    public IReadOnlyList<AIFunction> Functions => [.. _tools.Values.Select(tool => tool.Function)];

    /// <param name="settings">The sections <c>tools</c>, <c>code</c> and <c>sql</c> are read.</param>
    /// <param name="log">Receives what the tools' processes print, on any thread.</param>
    /// <param name="own">The tools that were given in C#.</param>
    /// <param name="cancel">Stops the opening.</param>
    /// <exception cref="InputException">A source cannot be used, or two tools have one name.</exception>
    public static Toolbox Open(
        Settings settings, Action<Notice> log, IEnumerable<AIFunction>? own = null, CancellationToken cancel = default)
    {
        ToolSource[] sources = [.. settings.Tools.Sources.Select(ToolSource.Parse)];
        var toolbox = new Toolbox(settings.Tools);
        try
        {
            using CancellationTokenRegistration stop = cancel.Register(toolbox._closing.Cancel);
            toolbox.OpenAll(sources, settings, log);
            toolbox.Add(own ?? [], "the program's own");
            return toolbox;
        }
        catch
        {
            toolbox.Dispose();
            throw;
        }
    }

    /// <summary>
    /// Runs the calls of one turn, and gives their results in the same order. Plain Python functions and the tools of
    /// the <paramref name="environment"/> run one after another, and all others side by side.
    /// </summary>
    /// <exception cref="OperationCanceledException">The caller cancelled, or disposed the toolbox.</exception>
    /// <exception cref="EnvironmentCrashedException">The environment has lost its state.</exception>
    public Task<ToolResult[]> CallAsync(
        IEnumerable<FunctionCallContent> calls, IEnvironment? environment = null, CancellationToken cancel = default)
    {
        async Task<ToolResult> CallAfter(Task earlier, FunctionCallContent call, AIFunction? function, bool queues)
        {
            await earlier.ConfigureAwait(false);
            return await CallAsync(call, function, queues, cancel).ConfigureAwait(false);
        }

        List<Task<ToolResult>> results = [];
        Task lastInOrder = Task.CompletedTask;
        foreach (FunctionCallContent call in calls)
        {
            AIFunction? method = environment?.Tools.FirstOrDefault(tool => tool.Name == call.Name);
            AIFunction? function = method ?? _tools.GetValueOrDefault(call.Name).Function;
            bool inOrder = method is not null || function is TextTool { RunsInOrder: true };
            results.Add(CallAfter(inOrder ? lastInOrder : Task.CompletedTask, call, function, queues: method is null));
            lastInOrder = inOrder ? results[^1] : lastInOrder;
        }

        return Task.WhenAll(results);
    }

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _disposed, 1) == 0)
        {
            _closing.Cancel();
            _owned.ForEach(source => source.Dispose());
        }
    }

    private async Task<ToolResult> CallAsync(
        FunctionCallContent call, AIFunction? function, bool queues, CancellationToken cancel)
    {
        ObjectDisposedException.ThrowIf(_disposed != 0, this);
        if (function is null)
        {
            return Error(call, $"Tool {call.Name} not found.");
        }

        if (call.Exception is not null)
        {
            return Error(call, $"The arguments cannot be read: {call.Exception.Message}");
        }

        using var wanted = CancellationTokenSource.CreateLinkedTokenSource(cancel, _closing.Token);
        if (!queues)
        {
            return await InvokeAsync(function, call, wanted.Token).ConfigureAwait(false);
        }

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

    private ToolResult Error(FunctionCallContent call, string message) =>
        ToolResult.Error(call, message, _settings.MaxResultLength);

    private async Task<ToolResult> InvokeAsync(AIFunction function, FunctionCallContent call, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(TimeSpan.FromSeconds(_settings.TimeoutSeconds));
        try
        {
            Task<object?> Invoke() =>
                function.InvokeAsync(new AIFunctionArguments(call.Arguments), limit.Token).AsTask();

            // The user's own function may block its thread.
            Task<object?> running = function is TextTool ? Invoke() : Background.Run(Invoke, limit.Token).Unwrap();
            object? value = await running.WaitAsync(limit.Token).ConfigureAwait(false);
            string text = ChatMessages.TextOf(new FunctionResultContent(call.CallId, value));
            return ToolResult.Of(call, text, _settings.MaxResultLength);
        }
        catch (Exception error) when (error is not EnvironmentCrashedException)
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
                ToolSource.Server url => Own(new McpTools(url)).OpenAsync(_closing.Token).Await(),
                ToolSource.BuiltIn { Name: ToolSource.Sql } => [SqlTool.Open(settings.Sql, _settings)],
                _ => [SandboxTool.Open(settings.Code)],
            };
            Add(functions, source.Shown);
        }
    }

    private void Add(IEnumerable<AIFunction> functions, string source)
    {
        foreach (AIFunction function in functions)
        {
            if (!_tools.TryAdd(function.Name, (function, source)))
            {
                throw new InputException(
                    $"Two tools are named {Excerpt.Quote(function.Name)}: one of {_tools[function.Name].Source} "
                    + $"and one of {source}. Rename one, or leave it out.");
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
