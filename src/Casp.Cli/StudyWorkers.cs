using System.Diagnostics;
using Casp.Cli.Output;

namespace Casp.Cli;

/// <summary>
/// More processes on the same study, since libtorch's threads belong to a whole process. Each stops and saves when its
/// standard input ends, so none outlives this one, however this one dies.
/// </summary>
internal sealed class StudyWorkers : IDisposable
{
    /// <summary>The hidden flag that marks a worker.</summary>
    public const string Flag = "--worker";

    private const string NumberVariable = "CASP_STUDY_JOB";

    private readonly List<Task> _watchers = [];
    private readonly List<Process> _processes = [];

    /// <summary>This process's number among those of its study. The one that the user started is 0.</summary>
    public static int Number => int.TryParse(Environment.GetEnvironmentVariable(NumberVariable), out int own) ? own : 0;

    /// <summary>Starts <c>casp</c> with the same arguments. A worker prints a line for each job that it ends.</summary>
    public void Start(IEnumerable<string> arguments, Terminal terminal, CancellationToken cancel)
    {
        string program = Environment.ProcessPath!;
        string[] assembly =
            Path.GetFileNameWithoutExtension(program) == "dotnet" ? [typeof(StudyWorkers).Assembly.Location] : [];
        Process process = Process.Start(new ProcessStartInfo(program, [.. assembly, .. arguments, Flag])
        {
            Environment = { [NumberVariable] = $"{_processes.Count + 1}" },
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            StandardOutputEncoding = System.Text.Encoding.UTF8,
            StandardErrorEncoding = System.Text.Encoding.UTF8,
        })!;
        _processes.Add(process);
        _watchers.Add(Watch(process, terminal, cancel));
    }

    /// <summary>In a worker: cancels when the process that started it has no more use for it.</summary>
    public static void StopWithParent(CancellationTokenSource stop) => new Thread(() =>
    {
        using Stream input = Console.OpenStandardInput();
        input.CopyTo(Stream.Null);
        stop.Cancel();
    })
    { IsBackground = true }.Start();

    public void Dispose()
    {
        _processes.ForEach(process => process.StandardInput.Close());
        Task.WaitAll(_watchers);
        _processes.ForEach(process => process.Dispose());
    }

    private static async Task Watch(Process process, Terminal terminal, CancellationToken cancel)
    {
        Task<string> error = process.StandardError.ReadToEndAsync(CancellationToken.None);
        while (await process.StandardOutput.ReadLineAsync(CancellationToken.None) is string line)
        {
            terminal.Log(line);
        }

        await process.WaitForExitAsync(CancellationToken.None);
        string last = (await error).TrimEnd().Split('\n')[^1];
        if (process.ExitCode != 0 && !cancel.IsCancellationRequested)
        {
            terminal.Warn($"a worker ended with code {process.ExitCode}; the others take over its job. {last}");
        }
    }
}
