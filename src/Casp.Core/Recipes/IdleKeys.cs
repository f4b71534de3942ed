using Casp.Problems;

namespace Casp.Recipes;

/// <summary>
/// Warns of keys that are set but can have no effect. A key at its default does not count, since a run's stored recipe
/// sets them all.
/// </summary>
internal static class IdleKeys
{
    /// <summary>The keys of training that only <c>casp train</c> reads, or their starts.</summary>
    public static IReadOnlyList<string> OfReinforcement { get; } =
    [
        "method", "rehearsal.", "log.responses", "rollout.prompts", "rollout.budget", "rollout.dynamic_sampling",
        "rollout.max_rounds", "rollout.overlong_", "update.clip_", "update.dual_clip", "update.kl_",
        "update.mask_truncated", "update.importance_cap", "rollout.quantization",
        .. RecipeKey.All.Values.Where(key => key.IsMethods).Select(key => key.Name),
    ];

    /// <summary>The keys that only training reads, or their starts.</summary>
    public static IReadOnlyList<string> OfTraining { get; } =
    [
        .. OfReinforcement, "steps", "epochs", "rollout.samples", "update.", "optimizer.", "lora.", "validation.",
        "checkpoint.", "log.", "sft.",
    ];

    /// <summary>The keys that only a model in this process reads.</summary>
    public static IReadOnlyList<string> OfLocalModel { get; } =
    [
        "device", "dtype", "threads", "cpu_kernels", "memory_mb", "rollout.batch", "rollout.cache_mb",
        "eval.quantization", "adapter_base",
    ];

    /// <summary>Of reinforcement learning's own keys.</summary>
    public static void InMethod(Settings settings, Action<Notice> log)
    {
        // A method reads the sections that its name is made of. Two of CaSP's keys also define the diagnostics,
        // under any method.
        IEnumerable<string> others = RecipeKey.All.Values.Where(key => key.IsMethods).Select(key => key.Name)
            .Where(key => !$"-{settings.Method}".Contains(
                "-" + key.Split('.')[0].Replace('_', '-'), StringComparison.Ordinal))
            .Except(["casp.top_n", "casp.fork_quantile"]);
        var keys = new Finder(settings, log);
        keys.Warn(true, $"the method is {settings.Method}", others);
        keys.Warn(!settings.Rehearsal.IsOn, "rehearsal.weight is 0", "rehearsal.");
        keys.Warn(settings.Update.KlCoefficient == 0, "update.kl_coefficient is 0", "update.kl_estimator");
        keys.Warn(!settings.Rollout.DynamicSampling, "rollout.dynamic_sampling is off", "rollout.max_rounds");
        keys.Warn(settings.Rollout.OverlongBuffer == 0, "rollout.overlong_buffer is 0", "rollout.overlong_penalty");
        keys.Warn(!settings.SamplesInInt8, "rollout.quantization is none", "update.importance_cap");
        keys.Warn(settings.Rollout.Budget is not null, "rollout.budget sets the length of the run", "epochs");
    }

    /// <summary>Of the keys that both kinds of training read.</summary>
    public static void InTraining(Settings settings, bool validates, Action<Notice> log)
    {
        var keys = new Finder(settings, log);
        keys.Warn(!validates, "there is no validation data (--validation)", "validation.");
        keys.Warn(settings.Lora.Rank == 0, "lora.rank is 0", "lora.alpha", "lora.quantization");
        keys.Warn(settings.Checkpoint.Every == 0, "checkpoint.every is 0", "checkpoint.keep");
    }

    public static void InEvaluation(Settings settings, Action<Notice> log)
    {
        var keys = new Finder(settings, log);
        bool local = settings.Endpoint.Url is null;
        keys.Warn(local, "there is no endpoint.url (--endpoint)", "endpoint.");
        keys.Warn(!local, "the model runs on a server", [.. OfLocalModel, "reward.special_tokens"]);
    }

    /// <summary>Of the keys of the reward. <paramref name="own"/> is the type of a verifier given in C#.</summary>
    public static void InReward(Settings settings, IEnumerable<Problem> problems, string? own, Action<Notice> log)
    {
        var keys = new Finder(settings, log);
        if (own is not null)
        {
            string[] all =
                ["verifier", "code.", "sql.", "command.", .. RecipeKey.All.Keys.Where(key => IsIn(key, "reward."))];
            keys.Warn(true, $"the verifier is {own}", all.Except(["reward.special_tokens"]));
            return;
        }

        HashSet<string> used =
            [.. settings.VerifiersUsed.SelectMany(name => name is null ? problems.Select(p => p.Verifier) : [name])];
        bool composed = settings.Reward.Functions.Count > 0;
        bool python = settings.Reward.Terms.Any(term => term.Source is not null);
        string add = composed ? "add --reward command" : "add --verifier command";
        keys.Warn(!used.Contains("code"), "no problem goes to the code verifier", "code.");
        keys.Warn(
            !used.Contains(VerifierNames.Sql), "no problem goes to the sql verifier (add --verifier sql)", "sql.");
        keys.Warn(!used.Contains("command"), $"no problem goes to the command verifier ({add})", "command.");
        keys.Warn(!composed, "there is no reward.functions (--reward)", "reward.correct");
        keys.Warn(
            !python, "the reward has no Python function", "reward.threshold", "reward.completions", "reward.python",
            "reward.timeout_seconds");
        keys.Warn(!python && !used.Contains("command"), "the built-in verifiers ignore them", "reward.special_tokens");
        keys.Warn(
            settings.Verifier is not (null or "command") && !used.Contains(settings.Verifier),
            $"--reward takes its place (add --reward {settings.Verifier})",
            "verifier");
    }

    /// <summary>Whether a key is one of these, or starts with one that ends in a dot or an underscore.</summary>
    public static bool IsIn(string key, params IEnumerable<string> starts) =>
        starts.Any(start => start[^1] is '.' or '_' ? key.StartsWith(start, StringComparison.Ordinal) : key == start);

    private sealed class Finder(Settings settings, Action<Notice> log)
    {
        public void Warn(bool idle, string because, params IEnumerable<string> starts)
        {
            string[] set =
            [
                .. RecipeKey.All.Values.Where(key => idle && IsIn(key.Name, starts) && !key.IsDefault(settings))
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
