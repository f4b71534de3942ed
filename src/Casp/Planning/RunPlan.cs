using Casp.Agents;
using Casp.Backend;
using Casp.Distributed;
using Casp.Models;
using Casp.Objectives;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;

namespace Casp.Planning;

/// <summary>What a command does with its model.</summary>
internal enum Activity
{
    Reinforcement,
    Supervision,
    Sampling,
}

/// <summary>
/// Every setting of a command and the memory that it needs. A plan is resolved in stages, as the model's config, the
/// problems and the machine become known. Each stage returns a new plan, and none reads a weight or writes a file.
/// </summary>
/// <param name="Activity">What the command does.</param>
/// <param name="Source">The model that it starts from.</param>
/// <param name="Given">The recipe as the user gave it.</param>
/// <param name="Recipe">The recipe with all that has been resolved so far.</param>
internal sealed record RunPlan(Activity Activity, ModelFolder Source, Recipe Given, Recipe Recipe)
{
    public Settings Settings => Recipe.Settings;

    /// <summary>What each rank needs. It is nothing until the plan has been fitted to a machine.</summary>
    public MemoryEstimate Memory { get; private init; } = new(0, 0, 0, 0);

    /// <summary>The adapters that are trained, or those that a model to sample from has.</summary>
    public LoraShape? Lora => Activity == Activity.Sampling ? Source.Adapter : TrainingRecipes.Lora(Settings);

    /// <summary>Takes over the model's own prompt settings, fills in the defaults, and checks the settings.</summary>
    public static RunPlan Resolve(
        Activity activity, Recipe given, ModelFolder source, Action<Notice> log, OwnObjective? own = null)
    {
        Recipe recipe = source.WithItsPrompts(given, log).Anchored();
        if (activity == Activity.Reinforcement)
        {
            recipe = TrainingRecipes.ForReinforcement(WithAdapter(recipe.WithMethodDefaults(), source));
            TrainingRecipes.Check(recipe.Settings, own ?? OwnObjective.None, log);
        }
        else if (activity == Activity.Supervision)
        {
            recipe = TrainingRecipes.ForSupervision(WithAdapter(recipe, source), log);
        }

        return new RunPlan(activity, source, given, OnCpuForInt8(activity, recipe, log));
    }

    /// <summary>Settles whose system message holds, for all the problems that the command will prompt with.</summary>
    public RunPlan For(IEnumerable<Problem> problems, Action<Notice> log) =>
        this with { Recipe = InheritedSystem.Yield(Recipe, Given, problems, log) };

    /// <summary>Sets <c>steps</c> from <c>epochs</c> or <c>rollout.budget</c>, for so many problems.</summary>
    public RunPlan WithSteps(int problems, bool stepsGiven, Action<Notice> log)
    {
        int inStep = Activity == Activity.Supervision ? Settings.Update.Prompts!.Value : Settings.Rollout.Prompts;
        return this with { Recipe = TrainingRecipes.WithSteps(Recipe, problems, inStep, stepsGiven, log) };
    }

    /// <summary>
    /// Chooses the type and the size of the cache, for sequences of up to <paramref name="longest"/> tokens and ranks
    /// that have <paramref name="room"/> bytes each. A room of 0 is unknown.
    /// </summary>
    public RunPlan Fit(Decoder model, int longest, int ranks, long room)
    {
        Recipe typed = Recipe.With("dtype", model.Engine.Precision);
        bool isOwn = Settings.MemoryMb is not null || model.Engine.Gpu is not null;
        (Settings settings, MemoryEstimate memory) = MemoryEstimate.WithCache(typed.Settings, room, isOwn, tried =>
            Activity == Activity.Sampling
                ? MemoryEstimate.ForSampling(model, tried, longest)
                : MemoryEstimate.ForTraining(model, tried, longest, Activity == Activity.Reinforcement, ranks, room));
        return this with { Recipe = typed.With("rollout.cache_mb", settings.Rollout.CacheMb), Memory = memory };
    }

    /// <summary>The same for the ranks that are running. It refuses what cannot fit in their memory.</summary>
    public RunPlan Fit(Decoder model, int longest, Ranks ranks, Action<Notice> log)
    {
        long room = ranks.Room(Settings, model.Engine, log);
        RunPlan plan = Fit(model, longest, ranks.Count, room);
        plan.Memory.Check(model, plan.Settings, log, room);
        return plan;
    }

    /// <summary>The model as this rank will run it, with no weights yet.</summary>
    public Policy Describe(Ranks ranks, EpisodeRunner? runner = null)
    {
        var policy = new Policy(Source, ranks.Place(Settings), Lora) { Runner = runner };
        policy.Model.HasInt8Base =
            Activity != Activity.Sampling && TrainingRecipes.HasInt8Base(Settings, policy.Model.Engine);
        return policy;
    }

    /// <summary>Only the CPU has kernels for int8, so that settles <c>device: auto</c>.</summary>
    private static Recipe OnCpuForInt8(Activity activity, Recipe recipe, Action<Notice> log)
    {
        Settings settings = recipe.Settings;
        bool int8 = activity switch
        {
            Activity.Reinforcement => settings.SamplesInInt8,
            Activity.Supervision => settings.Lora is { Rank: > 0, Quantization: Quantization.Int8 },
            _ => settings.Eval.Quantization == Quantization.Int8,
        };
        if (!int8 || settings.Device != "auto" || Engine.GpuCount == 0)
        {
            return recipe;
        }

        log(Notice.Warning("int8 runs only on a CPU, so the GPU is not used. For that, set quantization to none."));
        return recipe.With("device", "cpu");
    }

    /// <summary>Training from an adapter goes on with that adapter.</summary>
    private static Recipe WithAdapter(Recipe recipe, ModelFolder source)
    {
        if (source.Adapter is not LoraShape adapter)
        {
            LoraSettings lora = recipe.Settings.Lora;
            return lora.Rank == 0 ? recipe : recipe.With("lora.alpha", lora.Alpha ?? 2 * lora.Rank);
        }

        recipe = recipe.WithDefaults(("lora.rank", adapter.Rank), ("lora.alpha", adapter.Alpha));
        if (recipe.Settings.Lora.Rank != adapter.Rank || recipe.Settings.Lora.Alpha != adapter.Alpha)
        {
            throw new InputException(
                $"{source.Path} is an adapter of rank {adapter.Rank} and alpha {adapter.Alpha}. Leave lora.rank and "
                + "lora.alpha unset to train it on, or merge it first with 'casp export'.");
        }

        return recipe;
    }
}
