using System.Text.Json.Nodes;
using Casp.Distributed;
using Casp.Evaluation;
using Casp.Hub;
using Casp.Models;
using Casp.Objectives;
using Casp.Problems;
using Casp.Recipes;
using Casp.Reports;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>Trains a model into a run folder, as <c>casp train</c> and <c>casp sft</c> do.</summary>
/// <param name="recipe">Names the model, the method and every other setting.</param>
public sealed class Trainer(Recipe recipe)
{
    private const long CheapCopy = 256 << 20;

    /// <summary>The problems to train on. Default: those of the recipe's <c>data</c>.</summary>
    public IReadOnlyList<Problem>? Problems { get; init; }

    /// <summary>Held-out problems. Default: those of the recipe's <c>validation.data</c>, if any.</summary>
    public IReadOnlyList<Problem>? ValidationProblems { get; init; }

    /// <summary>The reward. Default: <see cref="BuiltInVerifiers"/>.</summary>
    public IVerifier? Verifier { get; init; }

    /// <summary>Replaces the advantage of the recipe's method. Default: the method's own.</summary>
    public IAdvantage? Advantage { get; init; }

    /// <summary>
    /// The same for an advantage that needs more than the rewards. Set this or <see cref="Advantage"/>, not both.
    /// </summary>
    public IGroupAdvantage? GroupAdvantage { get; init; }

    /// <summary>Replaces the token rule of the recipe's method. Default: the method's own.</summary>
    public ITokenRule? TokenRule { get; init; }

    /// <summary>Whether to go on with a run that is in the folder. Default: such a folder is refused.</summary>
    public bool Resume { get; init; }

    /// <summary>
    /// Whether a resumed run may go on with another reward than it had, such as a corrected script. Its record then
    /// says so. Default: that is refused.
    /// </summary>
    public bool AcceptNewReward { get; init; }

    /// <summary>Receives notes and warnings, a line at a time. Default: they are dropped.</summary>
    public Action<string> Log { get; init; } = _ => { };

    /// <summary>Receives each step's metrics. Default: nothing.</summary>
    public Action<StepRecord>? OnStep { get; init; }

    /// <summary>Receives the same as <see cref="Log"/>, typed.</summary>
    internal Action<Notice>? OnNotice { get; init; }

    /// <summary>Called by the sampler as each response of a step ends.</summary>
    internal Action? OnResponse { get; init; }

    /// <summary>Receives the resolved settings before the first step.</summary>
    internal Action<Settings>? OnStart { get; init; }

    /// <summary>Receives how many problems the rehearsal bank has been filled for, and how many it needs.</summary>
    internal Action<int, int>? OnFill { get; init; }

    /// <summary>
    /// Reinforcement learning. Returns the metrics of every step; the model is in <c>folder/model</c>.
    /// </summary>
    /// <exception cref="InputException">A file or a setting cannot be used. No weight has been loaded.</exception>
    /// <exception cref="OperationCanceledException">The run was stopped, and can be resumed.</exception>
    public IReadOnlyList<StepRecord> Train(string folder, CancellationToken cancel = default) =>
        Ranks.World.Run(() => Run(folder, supervised: false, cancel));

    /// <summary>
    /// Supervised learning from each <see cref="Problem.Solution"/>; otherwise as <see cref="Train"/>.
    /// </summary>
    public IReadOnlyList<StepRecord> Imitate(string folder, CancellationToken cancel = default) =>
        Ranks.World.Run(() => Run(folder, supervised: true, cancel));

    private IReadOnlyList<StepRecord> Run(string folder, bool supervised, CancellationToken cancel)
    {
        // Everything that can be wrong with the input is found before any weight is loaded.
        Recipe? stored = Resume ? OutputFolder.StoredRecipe(folder, RunFolder.ManifestName) : null;

        // A run that was stored before golds chose the verifier keeps the one that it began with.
        stored = stored?.WithDefaults(("reader.choose_verifier", false));
        Recipe given = recipe.Over((recipe.Has("steps") ? stored?.Without("epochs") : stored) ?? Recipe.Default);
        Ranks ranks = Ranks.World;
        bool sameStart = stored is not null && given.Anchored().Settings.Model == stored.Settings.Model;
        string? start = (sameStart ? AdapterBase.KeptIn(folder) : null) ?? given.Settings.Model;
        ModelFolder source = ranks.Open(given.Settings with { Model = start }, Tell, cancel);
        Recipe unprompted = given;
        given = source.WithItsPrompts(given, Tell).Anchored();
        given = supervised
            ? TrainingRecipes.ForSupervision(given, source)
            : TrainingRecipes.ForReinforcement(given, source);
        if (!supervised)
        {
            TrainingRecipes.Check(given.Settings, ObjectiveAt(given.Settings, int.MaxValue), Tell);
        }

        using var builtIn = new BuiltInVerifiers(given) { Log = Tell };
        IVerifier verifier = stored is null ? Verifier ?? builtIn : RewardRecord.AsBegun(Verifier ?? builtIn, folder);
        (IReadOnlyList<Problem> problems, IReadOnlyList<Problem> heldOut) =
            Read(given.Settings, verifier, supervised, cancel);
        given = InheritedSystem.Yield(given, unprompted, [.. problems, .. heldOut], Tell);
        TrainingRecipes.CheckValidation(given.Settings, heldOut.Count > 0, Tell);
        KnownResponses? known = given.Settings.Rehearsal.IsOn ? new(given.Settings.Rehearsal, problems, Tell) : null;

        using var policy = new Policy(source, ranks.Place(given.Settings), TrainingRecipes.Lora(given.Settings));
        policy.Model.HasInt8Base = TrainingRecipes.HasInt8Base(given.Settings, policy.Model.Engine);
        Prompted[] prompts = policy.Prompt(problems, Tell);
        given = TrainingRecipes.WithEpochs(given, prompts.Length, supervised, Tell);
        given = supervised ? given : TrainingRecipes.WithinBudget(given, prompts.Length, recipe.Has("steps"), Tell);
        Settings settings = given.With("dtype", policy.Model.Engine.Precision).Settings;
        Prompted[]? validation = heldOut.Count == 0 ? null : policy.Prompt(heldOut, Tell);
        SupervisedStep? imitation =
            supervised ? SupervisedStep.For(policy, prompts, settings, ranks, Tell, cancel) : null;
        int longest = imitation?.Longest ?? policy.Longest(prompts, settings.Rollout.MaxTokens);
        policy.Model.Longest = Math.Max(policy.Model.Longest, longest);
        long room = ranks.Room(settings, policy.Model.Engine.Device);
        (settings, MemoryEstimate memory) = MemoryEstimate.WithCache(settings, room, tried =>
            MemoryEstimate.ForTraining(policy.Model, tried, longest, !supervised, ranks.Count, room));
        memory.Check(policy.Model, settings, Tell);
        RehearsalBank? bank = known is null ? null : new(prompts.Length, settings.Rehearsal.Capacity);
        ITrainingStep step = (ITrainingStep?)imitation
            ?? new ReinforcementStep(policy, prompts, verifier, settings, at => ObjectiveAt(settings, at), ranks)
            {
                Rehearsal = bank is null ? null : new Rehearsal(bank, settings, ranks),
                OnResponse = OnResponse,
            };
        Validator? validator = validation is null ? null : new(policy, validation, verifier, settings, ranks);
        Provenance made = Describe(policy.Describe(supervised ? "sft" : "train"), verifier, problems, heldOut, known);
        made = made.WithVerifiers(verifier, settings, supervised ? [] : problems, heldOut);
        ranks.RequireSame(settings, made);
        Resumption resumption =
            !Resume ? Resumption.None : AcceptNewReward ? Resumption.WithNewReward : Resumption.Unchanged;
        using RunFolder? run = ranks.IsFirst ? new(folder, made.With(settings), settings, resumption, Tell) : null;
        int shared = settings.Update.Prompts!.Value;
        if (ranks.Count > shared)
        {
            Tell(Notice.Warning(
                $"{ranks.Count} ranks share an update of {shared} prompts (update.prompts), so some idle."));
        }

        if (!memory.Sharding.WholeGradients)
        {
            Tell("Gradients are sharded (optimizer.gradients), so they are sent after every micro-batch.");
        }

        using Shards? shards = memory.Sharding.IsDivided ? new(policy.Model, ranks, memory.Sharding) : null;
        policy.Load(training: true, settings.Seed, Tell);
        using Decoder? frozen = supervised ? null : LoadReference(policy, settings);
        using var state = new TrainingState(policy, step.Problems, settings, shards)
        {
            Bank = bank,
            Saved = run is null ? null : new SavedModel(policy, run, Tell),
            KeepsSpare = !supervised && KeepsSpare(policy.Model, settings, memory),
        };
        double temperature = supervised ? 1 : settings.Rollout.Temperature;
        var backpropagation = new Backpropagation(policy.Model, settings.Update, temperature, frozen ?? policy.Model)
        {
            Ranks = ranks,
            Shards = shards,
        };
        new TrainingLoop(run, state, settings, ranks, Tell)
        {
            Validator = validator,
            Filler = known is null
                ? null
                : new BankFiller(policy, prompts, verifier, known, settings, ranks) { OnProgress = OnFill, Log = Tell },
            OnStart = () => OnStart?.Invoke(settings),
            OnStep = OnStep,
        }.Run(step, new Learner(backpropagation, state.Optimizer), cancel);
        if (run is not null)
        {
            Report.WriteInto(run.Files.Root, Tell);
        }

        string[]? lines = ranks.Share(run?.Metrics.History.Select(record => record.ToJson().ToJsonString()).ToArray());
        return run?.Metrics.History ?? [.. lines!.Select(StepRecord.Parse)];
    }

    /// <summary>
    /// A frozen copy of the starting policy, if a KL term needs one. New adapters have it already, under them.
    /// </summary>
    private static Decoder? LoadReference(Policy policy, Settings settings)
    {
        if (settings.Update.KlCoefficient == 0 || policy.Model.Lora is not null)
        {
            return settings.Update.KlCoefficient > 0 && policy.Folder.IsAdapter
                ? policy.Model.WithFrozenAdapters()
                : null;
        }

        var reference = new Decoder(policy.Model.Config, policy.Model.Engine) { Longest = policy.Model.Longest };
        ModelLoader.Load(reference, policy.Folder, training: false);
        return reference;
    }

    /// <summary>
    /// Only a step of several updates can fail with the weights half changed. A copy is kept if it costs little, or
    /// if it fits and the updates run the user's own code.
    /// </summary>
    private bool KeepsSpare(Decoder model, Settings settings, MemoryEstimate memory)
    {
        long bytes = 12 * model.Trainable.Sum(parameter => parameter.Length) / memory.Sharding.Ranks;
        long limit = settings.MemoryMb * (1L << 20) ?? MemoryEstimate.MachineMemory();
        return (settings.Update.Epochs > 1 || settings.Update.Prompts < settings.Rollout.Prompts)
            && (bytes <= CheapCopy || (TokenRule is not null && memory.Total + memory.Host + bytes <= limit));
    }

    private Provenance Describe(
        Provenance model,
        IVerifier verifier,
        IReadOnlyList<Problem> problems,
        IReadOnlyList<Problem> heldOut,
        KnownResponses? known)
    {
        static string Name(object? part) => part?.GetType().ToString() ?? Provenance.BuiltIn;
        bool supervised = model.Kind == "sft";
        return model with
        {
            Version = Provenance.ThisVersion,
            Inputs = new(model.Inputs)
            {
                [Input.TrainingData] = ProblemSets.Fingerprint(problems),
                [Input.ValidationData] = ProblemSets.Fingerprint(heldOut),
                [Input.Rehearsed] = known?.Fingerprint ?? "none",
                [Input.Reward] = BuiltInVerifiers.Describe(verifier, supervised ? heldOut : [.. problems, .. heldOut]),
                [Input.Objective] = new JsonObject
                {
                    ["advantage"] = Name(supervised ? null : Advantage ?? GroupAdvantage),
                    ["token rule"] = Name(supervised ? null : TokenRule),
                },
            },
        };
    }

    private (IReadOnlyList<Problem>, IReadOnlyList<Problem>) Read(
        Settings settings, IVerifier verifier, bool supervised, CancellationToken cancel)
    {
        IReadOnlyList<Problem> Fetch(IReadOnlyList<string> paths, DataOptions options, DataPurpose purpose) =>
            Ranks.World.InTurns(() => ProblemSets.Read(paths, options, Tell, purpose, cancel: cancel), cancel);

        DataOptions reader = settings.ReaderFor(Verifier is not null);
        IReadOnlyList<Problem> problems =
            Problems ?? Fetch(settings.Data, reader with { AnswersOptional = supervised }, DataPurpose.Training);

        // A filter selects what to train on; validation files are taken whole.
        IReadOnlyList<Problem> heldOut = ValidationProblems ?? (settings.Validation.Data.Count == 0
            ? []
            : Fetch(settings.Validation.Data, reader with { Filters = [] }, DataPurpose.Validation));
        ProblemSets.NoteVerifier([.. problems, .. heldOut], settings, verifier, Tell);
        problems = ProblemChecks.Run(problems, supervised ? null : verifier, Tell);
        if (heldOut.Count > 0)
        {
            heldOut = ProblemChecks.Run(heldOut, verifier, Tell);
        }

        ProblemSets.WarnOfLeaks(Problems is null ? settings.Data : [], problems, heldOut, Tell);
        return (problems, heldOut);
    }

    private Objective ObjectiveAt(Settings settings, int step)
    {
        Objective objective = Methods.Create(settings, step);
        objective = objective with { Rule = TokenRule ?? objective.Rule };
        IGroupAdvantage? own = Advantage is not null && GroupAdvantage is not null
            ? throw new InputException("A trainer takes Advantage or GroupAdvantage, not both.")
            : Advantage ?? GroupAdvantage;
        return own is null ? objective : objective with
        {
            Advantage = own,
            NeedsBinaryRewards = false,
            RemovesZeroAdvantage = false,
            Compares = false,
            UsesWeights = own is not IAdvantage,
        };
    }

    private void Tell(Notice notice)
    {
        Log(notice.ToString());
        OnNotice?.Invoke(notice);
    }
}
