using System.Text.Json;
using Casp.Environments;
using Casp.Problems;
using Casp.Problems.Rows;
using Casp.Recipes;
using Casp.Tools;
using Casp.Verifiers.Python;
using Microsoft.Extensions.AI;

namespace Casp.Agents;

/// <summary>An environment class of TRL's. Its instances live in one process, which is replaced if it ends.</summary>
internal sealed class PythonEnvironments : IEnvironmentSource
{
    /// <summary>In the order of their imports.</summary>
    private static readonly string[] Modules =
    [
        "reward_faults", "reward_import", "reward_snapshot", "casp_schema", "casp_tools", "casp_random",
        "casp_environment",
    ];

    private readonly Func<CancellationToken, EnvironmentProcess> _start;
    private readonly Lock _lock = new();
    private EnvironmentProcess _process;

    public PythonEnvironments(
        ToolSource.PythonFile file, Settings settings, Action<Notice> log, CancellationToken cancel)
    {
        if (!File.Exists(file.Path))
        {
            throw new InputException($"There is no file {file.Path}, which should hold the environment.");
        }

        byte[] setup = FunctionHost.FirstLine(Modules, new
        {
            path = Path.GetFullPath(file.Path),
            name = file.Name,

            // One more than is shown, so that the toolbox sees that it must cut.
            length = settings.Tools.MaxResultLength + 1,
        });
        _start = stop => new EnvironmentProcess(settings.Tools.Python, setup, log, stop);
        _process = _start(cancel);
        GivesRewards = _process.Description.GivesRewards;
        Tools = new Instance(_process, -1, this).Functions(_process.Description.Tools!);
    }

    public IReadOnlyList<AIFunction> Tools { get; }

    public bool GivesRewards { get; }

    /// <summary>Whether each episode ends with a copy of its instance, which Python's reward functions need.</summary>
    public bool TakesSnapshots { get; set; }

    public Task<IEnvironment> CreateAsync(CancellationToken cancel) => Background.Run<IEnvironment>(() =>
    {
        lock (_lock)
        {
            if (_process.HasEnded)
            {
                _process.Dispose();
                _process = _start(cancel);
            }

            return new Instance(_process, _process.TakeInstance(), this);
        }
    }, cancel);

    public void Dispose() => _process.Dispose();

    private sealed class Instance(EnvironmentProcess process, int number, PythonEnvironments source)
        : IHostedEnvironment
    {
        /// <summary>A call that overran is still running, so the instance is not used again.</summary>
        private int _unanswered;

        public IReadOnlyList<AIFunction> Tools { get; private set; } = [];

        public double? Reward { get; private set; }

        public string? Snapshot { get; private set; }

        public async Task<string?> ResetAsync(Problem problem, int seed, CancellationToken cancel)
        {
            Dictionary<string, object?> row = problem.TypedFields();
            row["prompt"] = problem.Fields.TryGetValue("prompt", out JsonElement cell)
                ? JsonText.Unwrap(cell)
                : problem.Messages.Select(message => message.ToFields());
            EnvironmentReply reply = await AskAsync("reset", new { row, seed }, cancel).ConfigureAwait(false);
            Tools = Functions(reply.Tools!);
            return reply.Text;
        }

        public async Task<double?> FinishAsync(CancellationToken cancel)
        {
            EnvironmentReply reply =
                await AskAsync("finish", new { snapshot = source.TakesSnapshots }, cancel).ConfigureAwait(false);
            (Reward, Snapshot) = (reply.Reward, reply.Snapshot);
            return Reward;
        }

        public AIFunction[] Functions(PythonDeclaration[] tools) =>
        [
            .. tools.Select(tool => new TextTool(tool.ToDeclaration(), async (arguments, cancel) =>
                (await AskAsync("call", new { name = tool.Name, arguments }, cancel).ConfigureAwait(false)).Text!)),
        ];

        public void Dispose() => process.Release(number, isReusable: _unanswered == 0);

        private async Task<EnvironmentReply> AskAsync(string action, object details, CancellationToken cancel)
        {
            Interlocked.Increment(ref _unanswered);
            EnvironmentReply reply = await process.AskAsync(number, action, details, cancel).ConfigureAwait(false);
            Interlocked.Decrement(ref _unanswered);
            return reply.Error is null ? reply : throw new InputException(reply.Error);
        }
    }
}
