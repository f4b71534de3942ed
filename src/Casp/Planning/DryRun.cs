using Casp.Backend;
using Casp.Models;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Planning;

/// <summary>What a run would need on a number of ranks, worked out from the recipe and the model's config.</summary>
/// <param name="Plan">With the type that the dry run assumes.</param>
/// <param name="Weights">How many the model has.</param>
/// <param name="Trained">How many of them training changes.</param>
/// <param name="Longest">The most tokens that a prompt and its response can have.</param>
internal sealed record DryRun(RunPlan Plan, long Weights, long Trained, int Longest)
{
    public Sharding Sharding => Plan.Memory.Sharding;

    /// <summary>The memory that a rank may use, if the recipe says.</summary>
    public long? Limit => Plan.Settings.MemoryMb * (1L << 20);

    /// <summary>A checkpoint has the fp32 weights and two moments.</summary>
    public long CheckpointBytes => 12 * Trained;

    /// <summary>What each rank sends to sum the gradients once.</summary>
    public long GradientTraffic => Sent(4);

    /// <summary>What each rank sends after an update, so that all have the new weights.</summary>
    public long WeightTraffic => Sent(Plan.Settings.Dtype == Precision.Fp32 ? 4 : 2);

    /// <summary>Reads no weights and no problems, and needs neither the device nor MPI.</summary>
    public static DryRun Of(Recipe recipe, int ranks, Action<Notice> log, CancellationToken cancel)
    {
        ModelFolder source = ModelFolder.Of(recipe.Settings, log, weights: false, cancel);
        RunPlan plan = RunPlan.Resolve(Activity.Reinforcement, recipe, source, log)
            .WithSteps(problems: 1, stepsGiven: false, _ => { });
        Settings settings = plan.Settings;
        TrainingRecipes.CheckValidation(settings, validates: true, log);

        // The plan may be for other machines, which have the reward's files, and GPUs unless the recipe says otherwise.
        new BuiltInVerifiers(recipe.Without("reward.functions")).Dispose();
        bool onCpu = settings.Device == "cpu" || (settings.Device == "auto" && settings.SamplesInInt8);
        using var engine = Engine.Create(settings with
        {
            Device = "cpu",
            CpuKernels = onCpu && settings.CpuKernels,
            Dtype = settings.Dtype == Precision.Auto ? Precision.Bf16 : settings.Dtype,
        });
        using var model = new Decoder(source.ReadConfig(), engine, plan.Lora);
        model.HasInt8Base = TrainingRecipes.HasInt8Base(settings, engine);
        long asked = (long)(settings.Prompt.MaxTokens ?? model.Config.Context) + settings.Rollout.MaxTokens;
        int longest = (int)Math.Min(model.Config.Context, asked);
        return new DryRun(
            plan.Fit(model, longest, ranks, settings.MemoryMb * (1L << 20) ?? 0),
            model.Parameters.Sum(parameter => parameter.Length),
            model.Trainable.Sum(parameter => parameter.Length),
            longest);
    }

    private long Sent(int bytes) => bytes * Trained / Sharding.Ranks * (Sharding.Ranks - 1);
}
