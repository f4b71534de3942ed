using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Planning;

/// <summary>Fills in the defaults that depend on other settings, and checks the settings against each other.</summary>
internal static class TrainingRecipes
{
    public static Recipe ForReinforcement(Recipe recipe)
    {
        int prompts = recipe.Settings.Rollout.Prompts;
        return recipe
            .WithDefaults(
                ("prompt.max_tokens", PromptSettings.TrainingLimit),
                ("optimizer.learning_rate", AutoRate.Default(recipe.Settings)))
            .With("update.prompts", Math.Min(recipe.Settings.Update.Prompts ?? prompts, prompts));
    }

    /// <summary>A recipe may serve both commands, so what is about sampling is dropped.</summary>
    public static Recipe ForSupervision(Recipe recipe, Action<Notice> log)
    {
        const string Rate = "optimizer.learning_rate";
        double usual = recipe.Settings.Lora.Rank > 0 ? 2e-4 : 2e-5;
        if (recipe.Settings.Optimizer.LearningRate is null)
        {
            log(Notice.Warning(FormattableString.Invariant(
                $"{Rate} is auto, which needs sampled responses. Supervised learning takes {usual:0e0}.")));
            recipe = recipe.Without(Rate);
        }

        return recipe
            .Without("rehearsal.weight", "rollout.budget")
            .WithDefaults((Rate, usual))
            .With("update.prompts", recipe.Settings.Update.Prompts ?? 16);
    }

    /// <summary>Sets <c>steps</c> from <c>rollout.budget</c>, or else from <c>epochs</c>, if one is given.</summary>
    public static Recipe WithSteps(Recipe recipe, int problems, int inStep, bool stepsGiven, Action<Notice> log)
    {
        Settings settings = recipe.Settings;
        int steps = settings.Steps;
        if (settings.Rollout.Budget is int budget)
        {
            steps = SampleBudget.Steps(settings, problems);
            string allows = $"A budget of {budget} responses allows "
                + $"{(settings.Rollout.DynamicSampling ? "up to " : "")}{steps} steps";
            string idle = $"{allows}, so steps ({settings.Steps}) has no effect. Set rollout.budget=null to use it.";
            log(stepsGiven && steps != settings.Steps ? Notice.Warning(idle) : $"{allows}.");
        }
        else if (settings.Epochs is double epochs)
        {
            steps = SampleBudget.StepsOf(epochs, problems, inStep);
            string passes = RecipeKey.Format(epochs);
            log($"With epochs at {passes}, {problems} problems and {inStep} a step, steps is {steps}.");
        }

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

    public static void CheckRehearsal(Settings settings, bool hasEpisodes)
    {
        if (hasEpisodes && settings.Rehearsal is { IsOn: true } and not { Solutions: false, Evaluations: [] })
        {
            throw new InputException(
                "With tools or an environment, the rehearsal bank holds only episodes that the run samples itself. "
                + "Turn rehearsal.solutions and rehearsal.evaluations off.");
        }
    }

    /// <summary>Refuses what a server cannot do.</summary>
    public static void CheckServer(Settings settings, bool hasEpisodes, int ranks)
    {
        string? fault = settings.Rollout switch
        {
            { Distinct: true } => "a server cannot draw distinct groups. Choose another method, or turn "
                + "rollout.distinct off",
            { TopP: < 1 } or { TopK: > 0 } => "rollout.top_p and rollout.top_k are not supported, because servers "
                + "differ in whether their log-probabilities show them. Leave them at 1 and 0",
            _ when settings.SamplesInInt8 => "rollout.quantization and lora.quantization are not supported. Set them "
                + "to none",
            _ when hasEpisodes && settings.Server.Overlap => "server.overlap is not supported with tools or an "
                + "environment. Turn it off",
            { ServerProgram: not null, Server.Count: > 1 } => "llama-server must be the only server",
            { ServerProgram: not null } when ranks > 1 => "llama-server is not supported with several ranks",
            { ServerProgram: string name } when !name.Contains("llama", StringComparison.Ordinal) =>
                $"'{name}' is neither llama-server nor a URL such as http://localhost:8000",
            _ => null,
        };
        if (fault is not null)
        {
            throw new InputException($"With rollout.server, {fault}.");
        }
    }

    public static LoraShape? Lora(Settings settings) =>
        settings.Lora.Rank == 0 ? null : new LoraShape(settings.Lora.Rank, settings.Lora.Alpha!.Value);

    public static bool HasInt8Base(Settings settings, Engine engine) =>
        settings.Lora.Rank > 0 && engine.UsesInt8(settings.Lora.Quantization, "lora.quantization");

    public static void Check(Settings settings, OwnObjective own, Action<Notice> log)
    {
        Objective objective = own.At(settings);
        if (Fault(settings, own, objective) is string fault)
        {
            throw new InputException(fault);
        }

        IdleKeys.InMethod(settings, log);
        if (own.Rule is null)
        {
            Methods.Check(settings, log);
        }

        if (objective.Kl?.Estimator == KlEstimator.K1)
        {
            log(Notice.Warning(
                "as a loss, update.kl_estimator k1 has an expected gradient of zero, so it adds noise and does not "
                + "hold the model near its start. Use k2, whose gradient is that of the KL that k1 measures, or k3."));
        }
    }

    private static string? Fault(Settings settings, OwnObjective own, Objective objective) => settings.Rollout switch
    {
        { Temperature: 0 } => "rollout.temperature is 0, which makes a group's responses all the same. Raise it.",
        { Samples: 1 } rollout when objective.Compares || rollout.DynamicSampling =>
            $"rollout.samples is 1, but {settings.Method} compares the responses of a group. Make it at least 2.",
        var rollout when rollout.OverlongBuffer > rollout.MaxTokens =>
            "rollout.overlong_buffer must not exceed rollout.max_tokens.",
        { OverlongBuffer: > 0 } when objective.NeedsBinaryRewards =>
            $"{settings.Method} sees only right and wrong, so rollout.overlong_buffer must be 0.",
        { Distinct: true } when own.Advantage is IAdvantage plain =>
            $"rollout.distinct gives each response a weight, and {plain.GetType().Name} sees only rewards. Implement "
            + "IGroupAdvantage, which sees the weights.",
        { Distinct: true } when !objective.UsesWeights =>
            "rollout.distinct gives each response a weight, and "
            + $"{(own.Rule is { UsesWeights: false } ? own.Rule.GetType().Name : settings.Method)} cannot use weights. "
            + "Choose the method distinct, or turn the key off.",
        _ => null,
    };
}
