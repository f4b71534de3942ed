using Casp.Distributed;
using Casp.Endpoints;
using Casp.Hub;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Reports;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Evaluation;

/// <summary>Measures a model's pass@K, as <c>casp eval</c> does.</summary>
/// <param name="recipe">Names the model, <c>eval.samples</c>, and how to sample with the <c>rollout</c> keys.</param>
public sealed class Evaluator(Recipe recipe)
{
    /// <summary>The problems. Default: those of the recipe's <c>data</c>.</summary>
    public IReadOnlyList<Problem>? Problems { get; init; }

    /// <summary>Default: <see cref="BuiltInVerifiers"/>.</summary>
    public IVerifier? Verifier { get; init; }

    /// <summary>Receives notes and warnings, a line at a time. Default: they are dropped.</summary>
    public Action<string> Log { get; init; } = _ => { };

    /// <summary>Receives the same as <see cref="Log"/>, typed.</summary>
    internal Action<Notice>? OnNotice { get; init; }

    /// <summary>Whether a run's model gets that run's reward and token limit, unless the recipe has its own.</summary>
    internal bool FollowsRun { get; init; } = true;

    /// <summary>Receives the number of samples done, and in all.</summary>
    internal Action<long, long>? OnProgress { get; init; }

    /// <summary>
    /// Saves all samples, the results and a report in a folder, going on from any samples that are there. Returns
    /// pass@K by K, the mean over the benchmarks at the first temperature.
    /// </summary>
    /// <exception cref="InputException">A file or a setting cannot be used.</exception>
    public IReadOnlyDictionary<int, double> Evaluate(string folder, CancellationToken cancel = default) =>
        Run(folder, cancel).PassAtK;

    /// <summary>
    /// As <see cref="Evaluate"/>, but draws each problem's samples without replacement. Returns, by K, the share of
    /// problems that were solved within K distinct tries. That is not pass@K, and is usually higher.
    /// </summary>
    public IReadOnlyDictionary<int, double> EvaluateDistinctTries(string folder, CancellationToken cancel = default) =>
        RunDistinct(folder, cancel).SolvedWithin;

    internal EvaluationResults Run(string folder, CancellationToken cancel) => recipe.Settings.Rollout.Distinct
        ? throw new InputException(
            "With rollout.distinct, an evaluation gives no pass@K. Turn it off, or call EvaluateDistinctTries.")
        : Measure(recipe, folder, EvaluationResults.Read, cancel);

    internal DistinctResults RunDistinct(string folder, CancellationToken cancel) =>
        Measure(recipe.With("rollout.distinct", true), folder, DistinctResults.Read, cancel);

    /// <summary>The first rank writes the results, and the others get them from it.</summary>
    private T Measure<T>(Recipe given, string folder, Func<string, T> read, CancellationToken cancel)
        where T : class => Ranks.World.Run(() =>
    {
        RunRank(given, folder, cancel);
        return Ranks.World.Share(Ranks.World.IsFirst ? read(folder) : null)!;
    });

    private void RunRank(Recipe given, string folder, CancellationToken cancel)
    {
        Recipe? stored = OutputFolder.StoredRecipe(folder, EvaluationFolder.ManifestName);
        bool local = given.Settings.Endpoint.Url is null;

        // A model of the hub is fetched only after the problems have been checked.
        ModelFolder? source = local && given.Settings.Model is string name && ModelName.Full(name) is not null
            ? Ranks.World.Open(given.Settings, Tell, cancel)
            : null;
        if (FollowsRun && source?.Run is string run)
        {
            given = RunSettings.WithTokenLimit(given, run, stored, Tell);
            given = Verifier is null ? RunSettings.WithReward(given, run, Tell) : given;
        }

        using var builtIn = new BuiltInVerifiers(given) { Log = Tell };
        IVerifier verifier = Verifier ?? builtIn;
        DataOptions reader = given.Settings.ReaderFor(Verifier is not null);
        IReadOnlyList<Problem> problems = Problems ?? Ranks.World.InTurns(
            () => ProblemSets.Read(given.Settings.Data, reader, Tell, DataPurpose.Evaluation, cancel: cancel), cancel);
        ProblemSets.NoteVerifier(problems, given.Settings, verifier, Tell);
        IdleKeys.InEvaluation(given.Settings, Tell);
        problems = ProblemChecks.Run(problems, verifier, Tell);
        Recipe dated = given.Over(stored ?? Recipe.Default, "prompt.date");
        if (local)
        {
            source ??= Ranks.World.Open(given.Settings, Tell, cancel);
            RunLocal(dated, source, folder, problems, verifier, cancel);
        }
        else if (Ranks.World.IsFirst)
        {
            RunRemote(dated, folder, problems, verifier, cancel);
        }

        if (Ranks.World.IsFirst)
        {
            Grading.CheckRule(folder, problems, verifier, Tell);
            Report.WriteInto(folder, Tell);
        }
    }

    private void RunLocal(
        Recipe given,
        ModelFolder source,
        string path,
        IReadOnlyList<Problem> problems,
        IVerifier verifier,
        CancellationToken cancel)
    {
        Ranks ranks = Ranks.World;
        Recipe resolved = InheritedSystem.Yield(source.WithItsPrompts(given, Tell), given, problems, Tell).Anchored();
        using var policy = new Policy(source, ranks.Place(resolved.Settings), source.Adapter);
        Settings settings = resolved.With("dtype", policy.Model.Engine.Precision).Settings;
        Prompted[] prompts = policy.Prompt(problems, Tell);
        int longest = policy.Longest(prompts, settings.Rollout.MaxTokens);
        long room = ranks.Room(settings, policy.Model.Engine.Device);
        (settings, MemoryEstimate memory) =
            MemoryEstimate.WithCache(settings, room, tried => MemoryEstimate.ForSampling(policy.Model, tried, longest));
        memory.Check(policy.Model, settings, Tell);
        TrainedBy? run = TrainedBy(source);
        Provenance made = policy.Describe("eval") with { Step = run?.Step, Training = Provenance.OfModel(source.Path) };
        made.Inputs[Input.Reward] = BuiltInVerifiers.Describe(verifier, problems);
        made = made.WithVerifiers(verifier, settings, problems);
        ranks.RequireSame(
            settings, made with { Inputs = new(made.Inputs) { ["data"] = ProblemSets.Fingerprint(problems) } });
        using EvaluationFolder? folder = ranks.IsFirst ? new(path, settings, made, problems, Tell) : null;
        ranks.Together(() => folder?.VerifyAgain(verifier, cancel), cancel);
        policy.Load(training: false, settings.Seed, Tell);

        var evaluation = new SharedEvaluation(ranks, policy, prompts, verifier, settings);
        if (folder is null)
        {
            evaluation.Follow(cancel);
            return;
        }

        folder.Write(evaluation.Lead(folder, OnProgress, cancel), tooLong: problems.Count - prompts.Length, run);
    }

    private void RunRemote(
        Recipe given, string path, IReadOnlyList<Problem> problems, IVerifier verifier, CancellationToken cancel)
    {
        if (given.Settings.Rollout.Distinct)
        {
            throw new InputException("A server cannot draw without replacement. Turn rollout.distinct off.");
        }

        var address = new EndpointAddress(given.Settings.Endpoint);
        string model = string.IsNullOrWhiteSpace(given.Settings.Model)
            ? throw new InputException("--endpoint needs --model, the name by which the server knows the model.")
            : given.Settings.Model;

        // The name is the server's, even if a folder here has it too.
        Settings settings = given.Anchored().With("model", model).With("endpoint.api", address.Api).Settings;
        if (address.Api == EndpointApi.Chat && problems.Any(problem => ChatMarkup.IsIn(problem.Messages)))
        {
            Tell(Notice.Warning(
                "Some prompts are in a chat format already, and the server will wrap them a second time. To send them "
                + "as they are, set endpoint.api to completions."));
        }

        ProblemSets.WarnOfUnusedSystem(problems, settings.Prompt.System, Tell);
        var made = new Provenance("eval", new()
        {
            [Input.Model] = model,
            [Input.ServerSampling] = "neutral",
            [Input.Reward] = BuiltInVerifiers.Describe(verifier, problems),
        }).WithVerifiers(verifier, settings, problems);
        if (settings.Prompt.ReadTemplate() is string template)
        {
            made.Inputs[Input.Template] = StoredFormat.Hash(template);
        }

        using var folder = new EvaluationFolder(path, settings, made, problems, Tell);
        folder.VerifyAgain(verifier, cancel);
        var server = new EndpointResponder(address, settings, Tell);
        SampleCollector[] collectors = folder.Complete(
            problems, (collector, save) => collector.Collect(server, verifier, save, cancel), OnProgress);
        folder.Write(collectors, tooLong: 0, caveats: server.Caveats);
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

    private void Tell(Notice notice)
    {
        Log(notice.ToString());
        OnNotice?.Invoke(notice);
    }
}
