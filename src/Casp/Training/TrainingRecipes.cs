using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Objectives.BuiltIn;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Training;

/// <summary>Fills in the defaults that depend on other settings, and checks the settings against each other.</summary>
internal static class TrainingRecipes
{
    public static Recipe ForReinforcement(Recipe given, ModelFolder source)
    {
        Recipe recipe = WithAdapter(given.WithMethodDefaults(), source);
        RolloutSettings rollout = recipe.Settings.Rollout;
        return recipe
            .WithDefaults(
                ("prompt.max_tokens", PromptSettings.TrainingLimit),
                ("optimizer.learning_rate", recipe.Settings.Lora.Rank > 0 ? 1e-5 : 1e-6))
            .With("update.prompts", Math.Min(recipe.Settings.Update.Prompts ?? rollout.Prompts, rollout.Prompts));
    }

    public static Recipe ForSupervision(Recipe given, ModelFolder source)
    {
        // A recipe may serve both commands, and these two are for sampling.
        Recipe recipe = WithAdapter(given, source).Without("rehearsal.weight", "rollout.budget");
        return recipe
            .WithDefaults(("optimizer.learning_rate", recipe.Settings.Lora.Rank > 0 ? 2e-4 : 2e-5))
            .With("update.prompts", recipe.Settings.Update.Prompts ?? 16);
    }

    /// <summary>Sets <c>steps</c> from <c>rollout.budget</c>, if there is one.</summary>
    public static Recipe WithinBudget(Recipe recipe, int problems, bool stepsGiven, Action<Notice> log)
    {
        Settings settings = recipe.Settings;
        if (settings.Rollout.Budget is not int budget)
        {
            return recipe;
        }

        int steps = SampleBudget.Steps(settings, problems);
        string allows = $"A budget of {budget} responses allows {(settings.Rollout.DynamicSampling ? "up to " : "")}"
            + $"{steps} steps";
        log(stepsGiven && steps != settings.Steps
            ? Notice.Warning($"{allows}, so steps ({settings.Steps}) has no effect. Set rollout.budget=null to use it.")
            : $"{allows}.");
        return recipe.With("steps", steps);
    }

    /// <summary>Sets <c>steps</c> from <c>epochs</c>, if that is given and there is no budget.</summary>
    public static Recipe WithEpochs(Recipe recipe, int problems, bool supervised, Action<Notice> log)
    {
        Settings settings = recipe.Settings;
        if (settings is not { Epochs: double epochs, Rollout.Budget: null })
        {
            return recipe;
        }

        int inStep = supervised ? settings.Update.Prompts!.Value : settings.Rollout.Prompts;
        int steps = SampleBudget.StepsOf(epochs, problems, inStep);
        log($"With epochs at {RecipeKey.Format(epochs)}, {problems} problems and {inStep} a step, steps is {steps}.");
        return recipe.With("steps", steps);
    }

    public static void CheckValidation(Settings settings, bool validates, Action<Notice> log)
    {
        IdleKeys.InTraining(settings, validates, log);
        if (settings.Validation is var validation && validation.BestK > validation.Samples)
        {
            throw new InputException(
                $"validation.best_by is {validation.BestBy}, which needs validation.samples of at least "
                + $"{validation.BestK}, not {validation.Samples}.");
        }
    }

    public static LoraShape? Lora(Settings settings) =>
        settings.Lora.Rank == 0 ? null : new LoraShape(settings.Lora.Rank, settings.Lora.Alpha!.Value);

    public static bool HasInt8Base(Settings settings, Engine engine) =>
        settings.Lora.Rank > 0 && engine.UsesInt8(settings.Lora.Quantization, "lora.quantization");

    public static void Check(Settings settings, Objective objective, Action<Notice> log)
    {
        RolloutSettings rollout = settings.Rollout;
        string? fault =
            rollout.Temperature == 0
                ? "rollout.temperature is 0, which makes a group's responses all the same. Raise it."
            : rollout.Samples == 1 && (objective.Compares || rollout.DynamicSampling)
                ? $"rollout.samples is 1, but {settings.Method} compares the responses of a group. Make it at least 2."
            : rollout.OverlongBuffer > rollout.MaxTokens ? "rollout.overlong_buffer must not exceed rollout.max_tokens."
            : rollout.OverlongBuffer > 0 && objective.NeedsBinaryRewards
                ? $"{settings.Method} sees only right and wrong, so rollout.overlong_buffer must be 0."
            : null;
        if (fault is not null)
        {
            throw new InputException(fault);
        }

        if (rollout.Distinct && !objective.UsesWeights)
        {
            throw new InputException(
                "rollout.distinct gives each response a weight, and " + (objective.Advantage is IAdvantage own
                    && own.GetType().Assembly != typeof(IAdvantage).Assembly
                    ? $"{own.GetType().Name} sees only rewards. Implement IGroupAdvantage, which sees the weights."
                    : $"{settings.Method} cannot use weights. Choose the method distinct, or turn the key off."));
        }

        IdleKeys.InMethod(settings, log);
        if (objective.Rule is KlCovRule && settings.Update.Prompts == rollout.Prompts && settings.Update.Epochs == 1)
        {
            log(Notice.Warning(
                "with one update a step, kl-cov's penalty is always 0. Set update.prompts below rollout.prompts."));
        }

        if (objective.Kl?.Estimator == KlEstimator.K1)
        {
            log(Notice.Warning(
                "as a loss, update.kl_estimator k1 has an expected gradient of zero, so it adds noise and does not "
                + "hold the model near its start. Use k2, whose gradient is that of the KL that k1 measures, or k3."));
        }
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
        return recipe.Settings.Lora.Rank == adapter.Rank && recipe.Settings.Lora.Alpha == adapter.Alpha
            ? recipe
            : throw new InputException(
                $"{source.Path} is an adapter of rank {adapter.Rank} and alpha {adapter.Alpha}. Leave lora.rank and "
                + "lora.alpha unset to train it on, or merge it first with 'casp export'.");
    }
}
