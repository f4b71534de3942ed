using System.Text.Json.Nodes;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Evaluation;

/// <summary>Has a run's model measured as it was trained, wherever the user does not say otherwise.</summary>
internal static class RunSettings
{
    private const string Limit = "rollout.max_tokens";

    /// <summary>An evaluation that is being continued keeps the limit that its samples were drawn with.</summary>
    public static Recipe WithTokenLimit(Recipe given, string run, Recipe? begun, Action<Notice> log)
    {
        Recipe limited = given.Over(begun ?? Of(run), Limit);
        int limit = limited.Settings.Rollout.MaxTokens;
        if (begun is null && limit != given.Settings.Rollout.MaxTokens)
        {
            log($"Responses have up to {limit} tokens, as when {run} was trained ({Limit}).");
        }

        return limited;
    }

    public static Recipe WithReward(Recipe given, string run, Action<Notice> log)
    {
        if (RecipeKey.Having(Trait.ChoosesReward).Any(given.Has))
        {
            return given;
        }

        var made = Provenance.Read(Path.Combine(run, RunFolder.ManifestName));
        if (made.Inputs.GetValueOrDefault(Input.Reward) is JsonObject reward
            && $"{reward["verifier"]}" is { Length: > 0 } and not Provenance.BuiltIn and string type)
        {
            log(Notice.Warning(
                $"{run} was trained with the reward {type}, which only its own program has. The data's own verifier "
                + "is used in its place."));
            return given;
        }

        Recipe trained = TaskSource.Choose(Of(run), given.Settings.Source, run);
        string[] keys =
        [
            .. RecipeKey.All.Values
                .Where(key => key.Has(Trait.InheritedReward) && !given.Has(key.Name))
                .Where(key => !key.IsDefault(trained.Settings))
                .Select(key => key.Name),
        ];
        if (keys.Length == 0)
        {
            return given;
        }

        log($"The reward is the one that {run} was trained with ({string.Join(", ", keys)}). To use another, give "
            + Spelling.Of("--verifier or --reward.", "verifier or reward.functions."));

        // A recipe with command.run and no verifier would choose the command, which the run may have used as a part.
        return keys.Append("verifier").Aggregate(given, (all, key) => all.Over(trained, key));
    }

    /// <summary>Gives the model the tools and the environment that it was trained with, unless it has others.</summary>
    /// <param name="given">The recipe.</param>
    /// <param name="run">The model's run.</param>
    /// <param name="hasOwn">Whether the program has given tools or an environment in C#.</param>
    /// <param name="log">Hears of what is taken over.</param>
    public static Recipe WithTools(Recipe given, string run, bool hasOwn, Action<Notice> log)
    {
        Recipe trained = Of(run);
        bool chosen = hasOwn || given.Has("tools.sources") || given.Has("tools.environment");
        if (!chosen && trained.Settings.Tools.IsOn)
        {
            given = given.Over(trained, "tools.sources").Over(trained, "tools.environment");
            log($"The tools are those that {run} was trained with. To go without, give "
                + $"{Spelling.Set("tools.sources=null")}.");
            given = given.Settings.Tools.Offers(ToolSource.Sql) ? given.Over(trained, "sql.") : given;
            given = given.Settings.Tools.Offers(ToolSource.Sandbox) ? given.Over(trained, "code.") : given;
        }
        else if (!chosen && Provenance.Read(Path.Combine(run, RunFolder.ManifestName)).HasTools)
        {
            log(Notice.Warning($"{run} was trained with tools or an environment that only its own program has."));
        }

        string[] limits = ["tools.timeout_seconds", "tools.max_result_length", "tools.max_rounds", "tools.python"];
        return hasOwn || given.Settings.Tools.IsOn ? limits.Aggregate(given, (a, key) => a.Over(trained, key)) : given;
    }

    private static Recipe Of(string run) => OutputFolder.StoredRecipe(run, RunFolder.ManifestName) ?? Recipe.Default;
}
