using Casp.Agents;
using Casp.Chat;
using Casp.Distributed;
using Casp.Endpoints;
using Casp.Hub;
using Casp.Models;
using Casp.Planning;
using Casp.Problems;
using Casp.Recipes;
using Casp.Reports;
using Casp.Reports.Changes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;
using Microsoft.Extensions.AI;

namespace Casp.Evaluation;

/// <summary>One rank's part in an <see cref="Evaluator"/>'s work, with a local model, a server or a client.</summary>
internal sealed class EvaluationRun(
    Evaluator evaluator, Recipe recipe, string path, IProgress<EvaluationProgress>? progress, CancellationToken cancel)
{
    private readonly Ranks _ranks = Ranks.World;
    private readonly Action<Notice> _log = Notices.To(evaluator.Logger, evaluator.Log);

    public string Folder => path;

    public void Run()
    {
        Recipe? stored = OutputFolder.StoredRecipe(path, EvaluationFolder.ManifestName);
        Recipe given = recipe;
        bool local = given.Settings.Endpoint.Url is null && evaluator.Client is null;
        ModelFolder? source = local ? _ranks.OpenIfOnDisk(given.Settings, _log, cancel) : null;
        if (evaluator.FollowsRun && source?.Run is string run)
        {
            given = RunSettings.WithTokenLimit(given, run, stored, _log);
            given = evaluator.Verifier is null ? RunSettings.WithReward(given, run, _log) : given;
            given = RunSettings.WithTools(given, run, evaluator is not { Tools: [], Environment: null }, _log);
        }

        using var agent = new AgentSetup(given.Settings, _log, cancel, evaluator.Tools, evaluator.Environment);
        given = agent.Complete(given, evaluator.Verifier is not null);
        using var builtIn = new BuiltInVerifiers(given) { Log = _log };
        IVerifier verifier = evaluator.Verifier ?? builtIn;
        DataOptions reader = given.Settings.ReaderFor(evaluator.Verifier is not null);
        IReadOnlyList<Problem> problems = evaluator.Problems ?? agent.Tasks("test") ?? _ranks.InTurns(
            () => ProblemSets.Read(given.Settings.Data, reader, _log, DataPurpose.Evaluation, cancel: cancel), cancel);
        ProblemSets.NoteVerifier(problems, given.Settings, verifier, _log);
        IdleKeys.InEvaluation(given.Settings, local, _log);
        problems = ProblemChecks.Run(problems, verifier, _log);
        ProblemColumns.Require(evaluator.Columns, problems);
        agent.Try(problems[0], cancel);
        Recipe dated = given.Over(stored ?? Recipe.Default, "prompt.date");
        if (local)
        {
            source ??= _ranks.Open(given.Settings, _log, cancel);
            RunPlan plan = RunPlan.Resolve(Activity.Sampling, dated, source, _log).For(problems, _log);
            RunLocal(plan, problems, verifier, agent);
        }

        if (!_ranks.IsFirst)
        {
            return;
        }

        if (evaluator.Client is IChatClient client)
        {
            RunClient(client, dated, problems, verifier, agent);
        }
        else if (!local)
        {
            RunServer(dated, problems, verifier, agent);
        }

        Grading.CheckRule(path, problems, verifier, _log);
        Report.WriteInto(path, _log);
    }

    private static TrainedBy? TrainedBy(ModelFolder source)
    {
        if (source.RunRecipe?.Settings is not Settings run)
        {
            return null;
        }

        var made = Provenance.Read(Path.Combine(source.Run!, RunFolder.ManifestName));
        return new TrainedBy(source.Run!, StoredRun.MethodOf(made, run), run.Seed, source.Step);
    }

    private void RunLocal(RunPlan plan, IReadOnlyList<Problem> problems, IVerifier verifier, AgentSetup agent)
    {
        using Policy policy = plan.Describe(_ranks, agent.RunnerIfOn);
        Prompted[] prompts = policy.Prompt(problems, _log);
        int longest = policy.Longest(prompts, plan.Settings.Rollout.MaxTokens);
        Settings settings = plan.Fit(policy.Model, longest, _ranks, _log).Settings;
        TrainedBy? run = TrainedBy(plan.Source);
        Provenance made =
            policy.Describe("eval") with { Step = run?.Step, Training = Provenance.OfModel(plan.Source.Path) };
        made.Inputs[Input.Reward] = BuiltInVerifiers.Describe(verifier, problems);
        made = agent.AddTo(made).WithVerifiers(verifier, settings, problems);
        _ranks.RequireSame(
            settings, made with { Inputs = new(made.Inputs) { ["data"] = ProblemSets.Fingerprint(problems) } });
        using EvaluationFolder? folder = _ranks.IsFirst ? new(path, settings, made, problems, _log) : null;
        _ranks.Together(() => folder?.VerifyAgain(verifier, cancel), cancel);
        policy.Load(training: false, settings.Seed, longest, _log);

        var evaluation = new SharedEvaluation(_ranks, policy, prompts, verifier, settings);
        if (folder is null)
        {
            evaluation.Follow(cancel);
            return;
        }

        folder.Write(evaluation.Lead(folder, Show, cancel), tooLong: problems.Count - prompts.Length, run);
    }

    private void RunServer(Recipe given, IReadOnlyList<Problem> problems, IVerifier verifier, AgentSetup agent)
    {
        var address = new EndpointAddress(given.Settings.Endpoint);
        if (string.IsNullOrWhiteSpace(given.Settings.Model))
        {
            throw new InputException(Spelling.Of("--endpoint needs --model", "endpoint.url needs the key model")
                + ", the name by which the server knows the model.");
        }

        Settings settings = Remote(given, given.Settings.Model).With("endpoint.api", address.Api).Settings;
        if (address.Api == EndpointApi.Chat && problems.Any(problem => ChatMarkup.IsIn(problem.Messages)))
        {
            _log(Notice.Warning(
                "Some prompts are in a chat format already, and the server will wrap them a second time. To send them "
                + "as they are, set endpoint.api to completions."));
        }

        var server = new EndpointResponder(address, agent.IsOn ? ServedEpisodes.ForTurns(settings) : settings, _log);
        RunRemote(server, () => server.Caveats, "neutral", settings, problems, verifier, agent);
    }

    private void RunClient(
        IChatClient client, Recipe given, IReadOnlyList<Problem> problems, IVerifier verifier, AgentSetup agent)
    {
        if (given.Settings.Endpoint.Url is not null)
        {
            throw new InputException("An evaluator takes a Client or endpoint.url, not both.");
        }

        string model = given.Settings.Model ?? client.GetService<ChatClientMetadata>()?.DefaultModelId
            ?? throw new InputException("The client names no model. Set the key model, for the evaluation's record.");
        Settings settings = Remote(given, model).Settings;
        var responder =
            new ChatClientResponder(client, agent.IsOn ? ServedEpisodes.ForTurns(settings) : settings, _log);
        RunRemote(responder, () => responder.Caveats, "chat client", settings, problems, verifier, agent);
    }

    /// <summary>The model's name is the server's, even if a folder here has it too.</summary>
    private static Recipe Remote(Recipe given, string model)
    {
        if (given.Settings.Rollout.Distinct)
        {
            throw new InputException("A server cannot draw without replacement. Turn rollout.distinct off.");
        }

        return given.Anchored().With("model", model);
    }

    private void RunRemote(
        IResponder responder,
        Func<string[]> caveats,
        string sampling,
        Settings settings,
        IReadOnlyList<Problem> problems,
        IVerifier verifier,
        AgentSetup agent)
    {
        responder = agent.IsOn ? new ServedEpisodes(responder, agent.Runner, settings) : responder;
        ProblemSets.WarnOfUnusedSystem(problems, settings.Prompt.System, _log);
        var made = new Provenance("eval", new()
        {
            [Input.Model] = settings.Model!,
            [Input.ServerSampling] = sampling,
            [Input.Reward] = BuiltInVerifiers.Describe(verifier, problems),
        }).WithVerifiers(verifier, settings, problems);
        if (settings.Prompt.ReadTemplate() is string template)
        {
            made.Inputs[Input.Template] = StoredFormat.Hash(template);
        }

        using var folder = new EvaluationFolder(path, settings, agent.AddTo(made), problems, _log);
        folder.VerifyAgain(verifier, cancel);
        SampleCollector[] collectors =
            folder.Complete(problems, (collector, save) => collector.Collect(responder, verifier, save, cancel), Show);
        folder.Write(collectors, tooLong: 0, caveats: caveats());
    }

    private void Show(long done, long total) => progress?.Report(new EvaluationProgress(done, total));
}
