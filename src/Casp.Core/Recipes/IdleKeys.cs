using Casp.Problems;

namespace Casp.Recipes;

/// <summary>
/// Warns of keys that are set but can have no effect. A key at its default does not count, since a run's stored recipe
/// sets them all.
/// </summary>
internal static class IdleKeys
{
    /// <summary>The keys that a command never reads.</summary>
    public static IEnumerable<string> UnreadBy(Readers command) =>
        RecipeKey.All.Values.Where(key => !key.IsReadBy(command)).Select(key => key.Name);

    /// <summary>Of reinforcement learning's own keys.</summary>
    public static void InMethod(Settings settings, Action<Notice> log)
    {
        var keys = new Finder(settings, log);
        keys.Warn(key => IsOfAnotherMethod(key, settings.Method), $"the method is {settings.Method}");
        keys.Check(Feature.Rehearsal, settings.Rehearsal.IsOn, "rehearsal.weight is 0");
        keys.Check(Feature.KlPenalty, settings.Update.KlCoefficient > 0, "update.kl_coefficient is 0");
        keys.Check(Feature.DynamicSampling, settings.Rollout.DynamicSampling, "rollout.dynamic_sampling is off");
        keys.Check(Feature.OverlongBuffer, settings.Rollout.OverlongBuffer > 0, "rollout.overlong_buffer is 0");
        keys.Check(Feature.OtherSampler, settings.CorrectsSampler, "rollout.quantization is none");
        keys.Check(Feature.OwnSampler, !settings.CorrectsSampler, "responses are sampled in int8 or on a server");
        keys.Check(Feature.Server, settings.Rollout.UsesServer, "there is no rollout.server");
        keys.Check(Feature.AutoRate, settings.Optimizer.LearningRate is null, "optimizer.learning_rate is not auto");
        keys.Check(
            Feature.Selection,
            settings.Select.Evaluation is not null || settings.Sources.Count > 0,
            "there is no select.evaluation");
        keys.Check(Feature.NoBudget, settings.Rollout.Budget is null, "rollout.budget sets the length of the run");
    }

    /// <summary>Of the keys that both kinds of training read.</summary>
    public static void InTraining(Settings settings, bool validates, Action<Notice> log)
    {
        var keys = new Finder(settings, log);
        string data = Spelling.Of("--validation", "validation.data");
        keys.Check(Feature.Validation, validates, $"there is no validation data ({data})");
        keys.Check(Feature.Lora, settings.Lora.Rank > 0, "lora.rank is 0");
        keys.Check(Feature.Tracker, settings.Log.Mlflow is not null, "there is no log.mlflow");
        keys.Check(Feature.Checkpoints, settings.Checkpoint.Every > 0, "checkpoint.every is 0");
    }

    /// <summary>Of the keys of episodes. A tool or an environment may also have been given in C#.</summary>
    public static void InEpisodes(Settings settings, bool hasEpisodes, bool hasEnvironment, Action<Notice> log)
    {
        var keys = new Finder(settings, log);
        string flags = Spelling.Of(" (--tools, --environment)", "");
        keys.Check(Feature.Episodes, hasEpisodes, $"there is no tool and no environment{flags}");
        keys.Check(Feature.Environment, hasEnvironment || !hasEpisodes, "there is no environment");
    }

    public static void InEvaluation(Settings settings, bool local, Action<Notice> log)
    {
        var keys = new Finder(settings, log);
        keys.Check(Feature.Endpoint, !local, $"there is no endpoint.url{Spelling.Of(" (--endpoint)", "")}");
        keys.Check(Feature.LocalModel, local, "the model runs on a server");
    }

    /// <summary>Of the keys of the reward. <paramref name="own"/> is the type of a verifier given in C#.</summary>
    public static void InReward(Settings settings, IEnumerable<Problem> problems, string? own, Action<Notice> log)
    {
        var keys = new Finder(settings, log);
        if (own is not null)
        {
            keys.Warn(key => key.Needs(Feature.RecipeReward), $"the verifier is {own}");
            return;
        }

        HashSet<string> used =
            [.. settings.VerifiersUsed.SelectMany(name => name is null ? problems.Select(p => p.Verifier) : [name])];
        bool composed = settings.Reward.Functions.Count > 0;
        bool python = settings.Reward.Terms.Any(term => term.Source is not null);
        bool command = used.Contains(VerifierNames.Command);
        string addCommand = composed ? AddPart(VerifierNames.Command) : AddVerifier(VerifierNames.Command);
        keys.Check(Feature.CodeVerifier, used.Contains(VerifierNames.Code), "no problem goes to the code verifier");
        keys.Check(
            Feature.SqlVerifier,
            used.Contains(VerifierNames.Sql),
            $"no problem goes to the sql verifier ({AddVerifier(VerifierNames.Sql)})");
        keys.Check(Feature.CommandVerifier, command, $"no problem goes to the command verifier ({addCommand})");
        keys.Check(
            Feature.JudgeVerifier,
            used.Contains(VerifierNames.Judge),
            $"the reward has no judge ({AddPart(VerifierNames.Judge)})");
        keys.Check(Feature.RewardFunctions, composed, $"there is no reward.functions{Spelling.Of(" (--reward)", "")}");
        keys.Check(Feature.PythonFunction, python, "the reward has no Python function");
        keys.Check(Feature.RewardProcess, python || command, "the built-in verifiers ignore them");
        keys.Check(
            Feature.NamedVerifier,
            settings.Verifier is null or VerifierNames.Command || used.Contains(settings.Verifier),
            $"{Spelling.Of("--reward", "reward.functions")} takes its place ({AddPart(settings.Verifier)})");
    }

    private static string AddVerifier(string name) => Spelling.Of($"add --verifier {name}", $"set verifier={name}");

    private static string AddPart(string? name) =>
        Spelling.Of($"add --reward {name}", $"add {name} to reward.functions");

    /// <summary>A method reads the sections that its name is made of.</summary>
    private static bool IsOfAnotherMethod(RecipeKey key, string method)
    {
        if (!key.IsMethods || key.Has(Trait.Diagnostic))
        {
            return false;
        }

        string section = key.Name.Split('.')[0].Replace('_', '-');
        return !$"-{method}".Contains($"-{section}", StringComparison.Ordinal);
    }

    private sealed class Finder(Settings settings, Action<Notice> log)
    {
        /// <summary>Warns of the keys that need a feature, unless it is in use.</summary>
        public void Check(Feature feature, bool inUse, string whyNot)
        {
            if (!inUse)
            {
                Warn(key => key.Needs(feature), whyNot);
            }
        }

        /// <summary>Whether something other than the reward reads a key of the reward.</summary>
        private bool HasOtherUse(RecipeKey key) =>
            (key.Needs(Feature.SqlVerifier) && settings.Tools.Offers(ToolSource.Sql))
            || (key.Needs(Feature.CodeVerifier) && settings.Tools.Offers(ToolSource.Sandbox))
            || (key.Name == "reward.threshold" && settings.VerifiersUsed.Contains(VerifierNames.Environment));

        public void Warn(Func<RecipeKey, bool> isIdle, string because)
        {
            string[] set =
            [
                .. RecipeKey.All.Values.Where(key => isIdle(key) && !key.IsDefault(settings) && !HasOtherUse(key))
                    .Select(key => key.Name),
            ];
            if (set.Length > 0)
            {
                string have = set.Length > 1 ? "have" : "has";
                log(Notice.Warning($"{string.Join(", ", set)} {have} no effect, because {because}."));
            }
        }
    }
}
