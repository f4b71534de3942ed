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

        Recipe trained = Of(run);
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

    private static Recipe Of(string run) => OutputFolder.StoredRecipe(run, RunFolder.ManifestName) ?? Recipe.Default;
}
