using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>What a run would need on a number of ranks, worked out from the recipe and the model's config.</summary>
/// <param name="Settings">The recipe's, with the type that the plan assumes.</param>
/// <param name="Weights">How many the model has.</param>
/// <param name="Trained">How many of them training changes.</param>
/// <param name="Longest">The most tokens that a prompt and its response can have.</param>
/// <param name="Memory">Of each rank.</param>
internal sealed record TrainingPlan(Settings Settings, long Weights, long Trained, int Longest, MemoryEstimate Memory)
{
    public Sharding Sharding => Memory.Sharding;

    /// <summary>The memory that a rank may use, if the recipe says.</summary>
    public long? Limit => Settings.MemoryMb * (1L << 20);

    /// <summary>A checkpoint has the fp32 weights and two moments.</summary>
    public long CheckpointBytes => 12 * Trained;

    /// <summary>What each rank sends to sum the gradients once.</summary>
    public long GradientTraffic => Sent(4);

    /// <summary>What each rank sends after an update, so that all have the new weights.</summary>
    public long WeightTraffic => Sent(Settings.Dtype == Precision.Fp32 ? 4 : 2);

    /// <summary>Reads no weights and no problems, and needs neither the device nor MPI.</summary>
    public static TrainingPlan For(Recipe recipe, int ranks, Action<Notice> log, CancellationToken cancel)
    {
        ModelFolder source = ModelFolder.Of(recipe.Settings, log, weights: false, cancel);
        Settings settings = TrainingRecipes.ForReinforcement(recipe, source).Settings;
        Check(recipe, settings, log);

        // The plan may be for other machines than this one, which have GPUs unless the recipe says otherwise.
        settings = settings with { Dtype = settings.Dtype == Precision.Auto ? Precision.Bf16 : settings.Dtype };
        bool onCpu = settings.Device == "cpu" || (settings.Device == "auto" && settings.SamplesInInt8);
        using var engine = Engine.Create(settings with { Device = "cpu", CpuKernels = onCpu && settings.CpuKernels });
        using var model = new Decoder(source.ReadConfig(), engine, TrainingRecipes.Lora(settings));
        model.HasInt8Base = TrainingRecipes.HasInt8Base(settings, engine);
        long asked = (long)(settings.Prompt.MaxTokens ?? model.Config.Context) + settings.Rollout.MaxTokens;
        int longest = (int)Math.Min(model.Config.Context, asked);
        long room = settings.MemoryMb * (1L << 20) ?? 0;
        (settings, MemoryEstimate memory) = MemoryEstimate.WithCache(settings, room, tried =>
            MemoryEstimate.ForTraining(model, tried, longest, samples: true, ranks, room));
        return new TrainingPlan(
            settings,
            model.Parameters.Sum(parameter => parameter.Length),
            model.Trainable.Sum(parameter => parameter.Length),
            longest,
            memory);
    }

    /// <summary>Refuses the settings that training would. The reward's files may be on the other machines.</summary>
    private static void Check(Recipe recipe, Settings settings, Action<Notice> log)
    {
        TrainingRecipes.Check(settings, Methods.Create(settings), log);
        TrainingRecipes.CheckValidation(settings, validates: true, log);
        new BuiltInVerifiers(recipe.Without("reward.functions")).Dispose();
        if (settings.Rollout.Budget is not null)
        {
            SampleBudget.Steps(settings, problems: 1);
        }
    }

    private long Sent(int bytes) => bytes * Trained / Sharding.Ranks * (Sharding.Ranks - 1);
}
