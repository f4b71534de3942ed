using System.Text.Json;
using Casp.Recipes;
using Casp.Verifiers.Command;
using Casp.Verifiers.Python;
using Microsoft.Extensions.AI;

namespace Casp.Tools;

/// <summary>
/// The user's Python functions. A process runs one call at a time, so a call that overruns is ended without harm to
/// others. Another process starts only when all are busy. Thread-safe.
/// </summary>
internal sealed class PythonTools : IDisposable
{
    /// <summary>The time for importing the files, besides that of a call.</summary>
    private const double ImportSeconds = 600;

    /// <summary>In the order of their imports.</summary>
    private static readonly string[] Modules = ["reward_faults", "reward_import", "casp_schema", "casp_tools"];

    private readonly ToolSettings _settings;
    private readonly Action<Notice> _log;
    private readonly byte[] _firstLine;
    private readonly CancellationToken _closing;
    private readonly Stack<RewardProcess> _idle = [];
    private readonly Dictionary<ToolSource.PythonFile, PythonDeclaration[]> _declared;
    private bool _disposed;

    /// <summary>Imports the files. <paramref name="closing"/> ends any import, now or later.</summary>
    public PythonTools(
        ToolSource.PythonFile[] files, ToolSettings settings, Action<Notice> log, CancellationToken closing)
    {
        if (Array.Find(files, file => !File.Exists(file.Path)) is { } missing)
        {
            throw new InputException(missing.Path.Contains(' ', StringComparison.Ordinal)
                ? "A file of tools that has a space in its name does not exist. Put mcp: before a server's command."
                : $"There is no file of tools {missing.Path}.");
        }

        (_settings, _log, _closing) = (settings, log, closing);
        _firstLine = FunctionHost.FirstLine(Modules, new
        {
            sources = files.Select(file => new { path = Path.GetFullPath(file.Path), name = file.Name }),

            // One more than is shown, so that the toolbox sees that it must cut.
            length = settings.MaxResultLength + 1,
        });
        (RewardProcess first, PythonDeclaration[][] declared) = Start();
        _idle.Push(first);
        _declared = files.Zip(declared).ToDictionary();
    }

    public IEnumerable<AIFunction> Of(ToolSource.PythonFile file) => _declared[file].Select(tool => new TextTool(
        tool.ToDeclaration(), (arguments, cancel) => Background.Run(() => Call(tool.Name, arguments, cancel), cancel))
    {
        RunsInOrder = !tool.IsAsync,
    });

    /// <summary>A process that is busy ends when its call does.</summary>
    public void Dispose()
    {
        lock (_idle)
        {
            _disposed = true;
            while (_idle.TryPop(out RewardProcess? process))
            {
                process.Dispose();
            }
        }
    }

    /// <summary>Ends the process if it does not answer.</summary>
    private static Reply Ask(RewardProcess process, byte[] line, string what, CancellationToken cancel)
    {
        try
        {
            return JsonSerializer.Deserialize<Reply>(process.Ask(line, what, cancel), JsonSerializerOptions.Web)!;
        }
        catch
        {
            process.Dispose();
            throw;
        }
    }

    private string Call(string name, JsonElement arguments, CancellationToken cancel)
    {
        byte[] line = RewardProtocol.Line(new { name, arguments });
        RewardProcess process = Take();

        // If the import has used up this call's time, the next call gets the process.
        Reply? reply = cancel.IsCancellationRequested ? null : Ask(process, line, $"the call of {name}", cancel);
        Keep(process);
        cancel.ThrowIfCancellationRequested();
        return reply!.Text ?? throw new InputException(reply.Error!);
    }

    private RewardProcess Take()
    {
        lock (_idle)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            if (_idle.TryPop(out RewardProcess? process))
            {
                return process;
            }
        }

        return Start().Process;
    }

    private void Keep(RewardProcess process)
    {
        lock (_idle)
        {
            if (!_disposed)
            {
                _idle.Push(process);
                return;
            }
        }

        process.Dispose();
    }

    private (RewardProcess Process, PythonDeclaration[][] Declared) Start()
    {
        double seconds = ImportSeconds + _settings.TimeoutSeconds;
        RewardProcess process = FunctionHost.Launch(
            _settings.Python,
            "The tools of a file",
            "tools.python",
            start => new RewardProcess(start, seconds, "Raise tools.timeout_seconds.", line => _log(line))
            {
                Name = "tools' process",
            });
        Reply reply = Ask(process, _firstLine, "the import of its files", _closing);
        if (reply.Error is string error)
        {
            process.Dispose();
            throw new InputException(error.ReplaceLineEndings(" "));
        }

        return (process, reply.Sources!);
    }

    private sealed record Reply(PythonDeclaration[][]? Sources, string? Text, string? Error);
}

/// <summary>A Python function's schema.</summary>
internal sealed record PythonDeclaration(
    string Name, string Description, JsonElement Parameters, JsonElement? Return, bool IsAsync)
{
    public AIFunctionDeclaration ToDeclaration() =>
        AIFunctionFactory.CreateDeclaration(Name, Description, Parameters, Return);
}
