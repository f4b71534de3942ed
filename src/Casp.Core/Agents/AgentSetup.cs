using Casp.Chat;
using Casp.Environments;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Tools;
using Microsoft.Extensions.AI;

namespace Casp.Agents;

/// <summary>The tools and the environment of a command, and what follows from them for its settings and data.</summary>
internal sealed class AgentSetup : IDisposable
{
    private readonly Settings _settings;
    private readonly IEnvironmentSource? _source;
    private readonly string? _own;

    /// <param name="given">The settings as the user gave them, so with any keys in their URLs.</param>
    /// <param name="log">Receives notes, and what the tools' processes print, on any thread.</param>
    /// <param name="cancel">Stops the opening.</param>
    /// <param name="tools">Those that were given in C#.</param>
    /// <param name="environment">The one that was given in C#.</param>
    /// <exception cref="InputException">A tool or the environment cannot be used.</exception>
    public AgentSetup(
        Settings given,
        Action<Notice> log,
        CancellationToken cancel,
        IReadOnlyList<AIFunction>? tools = null,
        Func<IEnvironment>? environment = null)
    {
        (_settings, tools) = (given, tools ?? []);
        if (environment is not null && given.Tools.Environment is not null)
        {
            throw new InputException("There can be one environment, so leave out tools.environment or Environment.");
        }

        IsOn = given.Tools.IsOn || tools.Count > 0 || environment is not null;
        IdleKeys.InEpisodes(given, IsOn, environment is not null || given.Tools.Environment is not null, log);
        var toolbox = Toolbox.Open(given, log, tools, cancel);
        try
        {
            _source = environment is null ? Open(given, log, cancel) : new OwnEnvironments(environment);
        }
        catch
        {
            toolbox.Dispose();
            throw;
        }

        Runner = new EpisodeRunner(toolbox, _source, given.Tools, log);
        if (tools.Count > 0 || environment is not null)
        {
            string schemas = string.Concat(ChatMessages.ToolsFromChat([.. tools, .. _source?.Tools ?? []]));
            _own = StoredFormat.Hash(schemas + (_source as OwnEnvironments)?.Type);
        }
    }

    /// <summary>Whether there is a tool or an environment.</summary>
    public bool IsOn { get; }

    public EpisodeRunner Runner { get; }

    /// <summary>Null if responses have one turn.</summary>
    public EpisodeRunner? RunnerIfOn => IsOn ? Runner : null;

    /// <summary>
    /// An environment that gives rewards is the verifier, unless another is chosen. Its prompts are not known in
    /// advance, so memory is planned for the longest that training allows.
    /// </summary>
    public Recipe Complete(Recipe recipe, bool hasOwnVerifier)
    {
        bool isChosen = hasOwnVerifier || recipe.Settings is not { Verifier: null, Reward.Functions: [] };
        if (_source?.GivesRewards == true && !isChosen)
        {
            recipe = recipe.With("verifier", VerifierNames.Environment);
        }

        if (_source is PythonEnvironments python)
        {
            python.TakesSnapshots = recipe.Settings.Reward.Terms.Any(term => term.Source is not null);
        }

        return _source is null ? recipe : recipe.WithDefaults(("prompt.max_tokens", PromptSettings.TrainingLimit));
    }

    /// <summary>Problems with empty prompts, if there is no data and an environment that can fill them.</summary>
    /// <param name="set">Their benchmark, which sets their seeds apart from those of other sets.</param>
    public Problem[]? Tasks(string set) => _source is null || _settings.Data.Count > 0
        ? null
        : [.. Enumerable.Range(0, _settings.Tools.Tasks).Select(i => new Problem($"{i}", "", "") { Benchmark = set })];

    /// <summary>Resets the environment once, so that a mistake in it shows before any weight is loaded.</summary>
    public void Try(Problem problem, CancellationToken cancel)
    {
        if (Runner.StartAsync(problem, cancel).Await().Transcript?.Fault is string fault)
        {
            throw new InputException($"The environment cannot be reset for {problem.Label}. {fault}");
        }

        Runner.EndBatch();
    }

    public Provenance AddTo(Provenance made) => made.WithTools(_settings, _own);

    public void Dispose() => Runner.Dispose();

    private static IEnvironmentSource? Open(Settings settings, Action<Notice> log, CancellationToken cancel) =>
        (settings.Tools.Environment is string entry ? ToolSource.ParseEnvironment(entry) : null) switch
        {
            ToolSource.PythonFile file => new PythonEnvironments(file, settings, log, cancel),
            ToolSource.Server server => OpenEnvServer.OpenAsync(server, settings.Tools, log, cancel).Await(),
            _ => null,
        };
}
