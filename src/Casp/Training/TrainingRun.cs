using Casp.Agents;
using Casp.Backend;
using Casp.Distributed;
using Casp.Evaluation;
using Casp.Models;
using Casp.Objectives;
using Casp.Planning;
using Casp.Problems;
using Casp.Recipes;
using Casp.Reports;
using Casp.Runs;
using Casp.Runs.Tracking;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Serving;
using Casp.Verifiers;
using TorchSharp;

namespace Casp.Training;

/// <summary>
/// Puts a run together from what a <see cref="Trainer"/> was given, and runs its loop. Everything that can be wrong
/// with the input is found before any weight is loaded.
/// </summary>
internal sealed class TrainingRun(
    Trainer trainer, Activity activity, string folder, Action<TrainingProgress> progress, CancellationToken cancel)
{
    private readonly Ranks _ranks = Ranks.World;
    private readonly Action<Notice> _log = Notices.To(trainer.Logger, trainer.Log);
    private readonly bool _supervised = activity == Activity.Supervision;
    private readonly OwnObjective _own = activity == Activity.Supervision
        ? OwnObjective.None
        : OwnObjective.Of(trainer.Advantage, trainer.GroupAdvantage, trainer.TokenRule);

    public TrainingResult Run() => FullDevice.InLoading.Guard(Train);

    private TrainingResult Train()
    {
        Recipe? stored = trainer.Resume ? OutputFolder.StoredRecipe(folder, RunFolder.ManifestName) : null;
        RunPlan plan = Resolve(stored);
        using var agent = new AgentSetup(plan.Given.Settings, _log, cancel, trainer.Tools, trainer.Environment);
        plan = plan with { Recipe = agent.Complete(plan.Recipe, trainer.Verifier is not null) };
        using var builtIn = new BuiltInVerifiers(plan.Recipe) { Log = _log };
        using SourceRewards? bySource = plan.Settings.Sources.Count > 0 ? new(builtIn) : null;
        IVerifier verifier = trainer.Verifier ?? (IVerifier?)bySource ?? builtIn;
        verifier = stored is null ? verifier : RewardRecord.AsBegun(verifier, folder);
        (IReadOnlyList<Problem> problems, IReadOnlyList<Problem> heldOut) =
            new TrainingData(trainer, _supervised, agent, _log, cancel).Read(plan.Recipe, verifier);
        plan = plan.For([.. problems, .. heldOut], _log);
        TrainingRecipes.CheckValidation(plan.Settings, heldOut.Count > 0, _log);
        TrainingRecipes.CheckRehearsal(plan.Settings, agent.IsOn);
        bool usesServer = !_supervised && plan.Settings.Rollout.UsesServer;
        if (usesServer)
        {
            TrainingRecipes.CheckServer(plan.Settings, agent.IsOn, _ranks.Count);
        }

        KnownResponses? known = plan.Settings.Rehearsal.IsOn ? new(plan.Settings.Rehearsal, problems, _log) : null;

        using Policy policy = plan.Describe(_ranks, agent.RunnerIfOn);
        Prompted[] prompts = policy.Prompt(problems, _log);
        plan = plan.WithSteps(prompts.Length, trainer.Recipe.Has("steps"), _log);
        DataOrder? order = _supervised ? null : new([.. prompts.Select(prompt => prompt.Problem)], plan.Settings);
        Prompted[] validation = heldOut.Count == 0 ? [] : policy.Prompt(heldOut, _log);
        SupervisedStep? imitation =
            _supervised ? SupervisedStep.For(policy, prompts, plan.Settings, _ranks, _log, cancel) : null;
        int maxTokens = plan.Settings.Rollout.MaxTokens;
        int longest = imitation?.Longest ?? policy.Longest(prompts, maxTokens);
        plan = plan.Fit(policy.Model, longest, _ranks, _log);
        Settings settings = plan.Settings;

        Provenance made = agent.AddTo(Describe(policy, verifier, problems, heldOut, known, settings));
        _ranks.RequireSame(settings, made);
        using RunFolder? run = _ranks.IsFirst ? new(folder, made.With(settings), settings, Resumption(), _log) : null;
        var store = new RunStore(run, _ranks);
        store.Write(run => SharedSystem.Keep(run.Files.Root, problems, settings.Prompt));
        using Shards? shards = _ranks.Shard(policy.Model, plan.Memory.Sharding, settings, _log);
        longest = Math.Max(longest, policy.Longest([.. prompts, .. validation], maxTokens));
        policy.Load(training: true, settings.Seed, longest, _log);
        using Decoder? frozen = _supervised ? null : LoadReference(policy, settings);

        IReplay? replay = known is null ? null : Rehearse(policy, prompts, verifier, known, settings);
        using ServerGenerator? server = usesServer
            ? new(policy, settings, Path.Combine(folder, ServerSettings.UsualFolder), _ranks, _log)
            : null;
        ITrainingStep step =
            (ITrainingStep?)imitation ?? Reinforce(policy, prompts, verifier, replay, server, store, settings);
        using var state = new TrainingState(policy, order ?? new(imitation!.Problems, settings.Seed), settings, shards)
        {
            Replay = replay,
            Saved = run is null ? null : new SavedModel(policy, run, _log),
            KeepsSpare = !_supervised && KeepsSpare(policy.Model, plan),
        };
        double temperature = _supervised ? 1 : settings.Rollout.Temperature;
        var backpropagation = new Backpropagation(policy.Model, settings.Update, temperature, frozen ?? policy.Model)
        {
            Passes = new SharedPasses(_ranks, shards),
        };
        Validator? validator = heldOut.Count == 0 ? null : new(policy, validation, verifier, settings, _ranks);
        using Tracker? tracker = run is null || settings.Log.Mlflow is null ? null : new(run, settings, _log);
        new TrainingLoop(store, state, validator, tracker, settings, _log)
        {
            OnProgress = (done, record) => progress(new(done, settings.Steps) { Step = record, Settings = settings }),
        }.Run(step, new Learner(backpropagation, state.Optimizer), cancel);
        store.Write(run => Report.WriteInto(run.Files.Root, _log));
        return new TrainingResult(folder, store.History(), settings);
    }

    /// <summary>
    /// A frozen copy of the starting policy, if a KL term needs one. New adapters have it already, under them.
    /// </summary>
    private static Decoder? LoadReference(Policy policy, Settings settings)
    {
        if (settings.Update.KlCoefficient == 0)
        {
            return null;
        }

        if (policy.Model.Lora is not null)
        {
            return policy.Folder.IsAdapter ? policy.Model.WithFrozenAdapters() : null;
        }

        var reference = new Decoder(policy.Model.Config, policy.Model.Engine) { Longest = policy.Model.Longest };
        ModelLoader.Load(reference, policy.Folder, training: false);
        return reference;
    }

    /// <summary>A resumed run takes from its stored recipe every key that is not given anew.</summary>
    private RunPlan Resolve(Recipe? stored)
    {
        // A run that was stored before golds chose the verifier keeps the one that it began with.
        stored = stored?.WithDefaults(("reader.choose_verifier", false));
        Recipe? lower = trainer.Recipe.Has("steps") ? stored?.Without("epochs") : stored;
        Recipe given = trainer.Recipe.Over(lower ?? Recipe.Default);
        bool sameStart = stored is not null && given.Anchored().Settings.Model == stored.Settings.Model;
        string? kept = sameStart ? AdapterBase.KeptIn(folder) : null;
        ModelFolder source = _ranks.Open(given.Settings with { Model = kept ?? given.Settings.Model }, _log, cancel);
        return RunPlan.Resolve(activity, given, source, _log, _own);
    }

    private Provenance Describe(
        Policy policy,
        IVerifier verifier,
        IReadOnlyList<Problem> problems,
        IReadOnlyList<Problem> heldOut,
        KnownResponses? known,
        Settings settings)
    {
        IReadOnlyList<Problem> verified = _supervised ? [] : problems;
        Provenance made = policy.Describe(_supervised ? "sft" : "train") with { Version = Provenance.ThisVersion };
        made.Inputs[Input.TrainingData] = ProblemSets.Fingerprint(problems);
        made.Inputs[Input.ValidationData] = ProblemSets.Fingerprint(heldOut);
        made.Inputs[Input.Rehearsed] = known?.Fingerprint ?? "none";
        made.Inputs[Input.Reward] = BuiltInVerifiers.Describe(verifier, [.. verified, .. heldOut]);
        made.Inputs[Input.Objective] = _own.Describe(Provenance.BuiltIn);
        if (settings.Sources.Count > 0)
        {
            made.Inputs[Input.Mixture] = TrainingData.Mixture(settings);
        }

        return made.WithVerifiers(verifier, settings, verified, heldOut);
    }

    private Resumption Resumption() => trainer switch
    {
        { Resume: false } => Runs.Resumption.None,
        { AcceptNewReward: true } => Runs.Resumption.WithNewReward,
        _ => Runs.Resumption.Unchanged,
    };

    private ReinforcementStep Reinforce(
        Policy policy,
        Prompted[] prompts,
        IVerifier verifier,
        IReplay? replay,
        ServerGenerator? server,
        RunStore store,
        Settings settings)
    {
        var groups = new GroupSampler(policy, prompts, verifier, settings, server) { OnEpisode = trainer.OnResponse };
        var metrics = new StepMetrics(policy, prompts, verifier, settings, _ranks);
        var scorer = new Scorer(policy.Model, settings.Rollout.Temperature, settings.Update.MicroBatchTokens);
        var movement = new PolicyMovement(store, scorer, settings);
        var sampler = new BatchSampler(groups, settings, _ranks) { Server = server };
        return new(sampler, _own, replay, movement, metrics, settings);
    }

    private Rehearsal Rehearse(
        Policy policy, Prompted[] prompts, IVerifier verifier, KnownResponses known, Settings settings)
    {
        var filler = new BankFiller(policy, prompts, verifier, known, settings, _ranks)
        {
            Log = _log,
            OnProgress = (done, all) => progress(new TrainingProgress(done, all) { IsPreparing = true }),
        };
        return new Rehearsal(new RehearsalBank(prompts.Length, settings.Rehearsal.Capacity), settings, filler);
    }

    /// <summary>
    /// Only a step of several updates can fail with the weights half changed. A copy is kept if it costs little, or
    /// if it fits and such a failure is likely: on a GPU, whose memory may run out, or in the user's own code.
    /// </summary>
    private bool KeepsSpare(Decoder model, RunPlan plan)
    {
        const long CheapCopy = 256 << 20;
        (Settings settings, MemoryEstimate memory) = (plan.Settings, plan.Memory);
        long bytes = 12 * model.Trainable.Sum(parameter => parameter.Length) / memory.Sharding.Ranks;
        long limit = settings.MemoryMb * (1L << 20) ?? MemoryEstimate.MachineMemory();
        long onHost = MemoryEstimate.MachineMemory() / _ranks.Neighbours() / 2;
        bool isWorthIt = model.Engine.Device.type == DeviceType.CUDA
            ? memory.Host + bytes <= onHost
            : _own.Rule is not null && memory.Total + memory.Host + bytes <= limit;
        return (settings.Update.Epochs > 1 || settings.Update.Prompts < settings.Rollout.Prompts)
            && (bytes <= CheapCopy || isWorthIt);
    }
}
