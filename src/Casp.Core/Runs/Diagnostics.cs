using Casp.Recipes;

namespace Casp.Runs;

/// <summary>When to warn of a run, and what to advise.</summary>
internal static class Diagnostics
{
    /// <summary>Steps that the start of a run, and its present, are averaged over.</summary>
    private const int Window = 5;

    /// <summary>Of a model that is right less often than this, a fall to nothing may be chance.</summary>
    private const double Able = 0.05;

    /// <summary>The log-likelihood ratio that two stretches of one model's steps reach about 1 time in 200.</summary>
    private const double Chance = 4;

    /// <summary>Warns at the end of a run in which no response was ever better than another.</summary>
    public static void WarnIfNeverMixed(IReadOnlyList<StepRecord> steps, Action<Notice> log)
    {
        if (steps.All(record => record["useful_groups"] == 0))
        {
            string outcome = steps.Any(record => record["updates"] > 0)
                ? "no response was ever better than another"
                : "the model learned nothing";
            log(Notice.Warning(
                $"no group in the whole run had a mixed reward, so {outcome}. {Advice(steps, steps[^1])}"));
        }
    }

    /// <summary>Warns at the end of a run whose best validation is no better than its starting model's.</summary>
    public static void WarnIfNoBetter(IReadOnlyList<StepRecord> steps, Settings settings, Action<Notice> log)
    {
        ValidationSettings validation = settings.Validation;
        if (BestStep.UnbeatenStart(steps, validation) is double start)
        {
            string score = BestStep.Show(start, validation);
            string still = steps.SelectMany(step => step.Notes).FirstOrDefault(StepWarning.Stillness.Is) ?? "";
            log(Notice.Warning(
                $"no validation was better than the starting model's {validation.BestBy} of {score}. {still}".Trim()));
        }
    }

    /// <summary>What a step's metrics give cause to say, beside those of the steps before it.</summary>
    public static string[] Warnings(IReadOnlyList<StepRecord> earlier, StepRecord latest, Settings settings)
    {
        string?[] warnings =
        [
            NoUpdate(earlier, latest, settings), Divergence(earlier, latest, settings),
            Collapse(earlier, latest, settings), Movement.Warning(earlier, latest, settings),
        ];
        return [.. warnings.OfType<string>()];
    }

    /// <summary>What to do about a step in which no group had a mixed reward.</summary>
    public static string Advice(IReadOnlyList<StepRecord> earlier, StepRecord latest) => latest switch
    {
        _ when latest["unscored_share"] == 1 =>
            "No response has a score: each part of the reward gave None, or a judge's verdict could not be read.",
        _ when latest["reward"] > latest["accuracy"] && latest["accuracy"] < 1 && latest["truncated_share"] <= 0.5 =>
            "The responses to each problem had equal rewards. If their mean is as high as it can be, the task is "
            + "learned; if not, raise rollout.samples or rollout.temperature.",
        _ when latest["accuracy"] == 1 => "Every response was right: use harder problems.",
        _ when latest["accuracy"] == 0 && BestAccuracy(earlier) >= Able =>
            "Every response was wrong, unlike earlier ones, as happens with a batch of hard problems.",
        _ when latest["truncated_share"] > 0.5 => "Most responses were cut off: raise rollout.max_tokens.",
        _ when latest["accuracy"] == 0 =>
            "Every response was wrong: use easier problems or 'casp sft' first, and check the data with 'casp data'.",
        _ => "Each problem was always right or always wrong: raise rollout.samples or rollout.temperature.",
    };

    /// <summary>A warning, once a run, when the model keeps under a tenth of the right answers that it gave.</summary>
    public static string? Divergence(IReadOnlyList<StepRecord> earlier, StepRecord latest, Settings settings)
    {
        if (earlier.Any(StepWarning.Divergence.WasGivenIn))
        {
            return null;
        }

        if (latest["validation_pass_at_1"] is double validation)
        {
            return Fall("validation pass@1", earlier.Append(latest).Max(Validated), validation);
        }

        // The steps since the model was last often right are compared with as many before them.
        double[] all = [.. earlier.Append(latest).Select(Accuracy).OfType<double>()];
        double? best = BestAccuracy(earlier);
        int fall = Array.FindLastIndex(all, accuracy => accuracy >= best / 2) + 1;
        (double[] before, double[] since) = (all[Math.Max(0, (2 * fall) - all.Length)..fall], all[fall..]);
        return before.Length > 0 && since.Length >= Window
            && Evidence(before, since) * settings.Rollout.Prompts > Chance
                ? Fall("accuracy", best, since[^Window..].Average())
                : null;
    }

    /// <summary>
    /// A warning, once a run, when forks offer under half the alternatives that they did at its start.
    /// </summary>
    public static string? Collapse(IReadOnlyList<StepRecord> earlier, StepRecord latest, Settings settings)
    {
        if (earlier.Count < (2 * Window) - 1)
        {
            return null;
        }

        double? start = earlier.Take(Window).Average(record => record["distinct_at_forks"]);
        double? now = Recent(earlier, latest).Average(record => record["distinct_at_forks"]);
        bool halved = now - 1 < (start - 1) / 2;
        if (!halved || earlier.Any(StepWarning.Collapse.WasGivenIn))
        {
            return null;
        }

        string cure = settings switch
        {
            { Method: "distinct" or "distinct-casp" } => "If it does, raise distinct.power or lower the learning rate.",
            { Rehearsal.IsOn: true } => "If it does, raise rehearsal.weight or lower the learning rate.",
            _ => "Try method=distinct, update.kl_coefficient=0.05 or a lower learning rate.",
        };
        return StepWarning.Collapse.Note(
            $"a group's draws at a fork now give {now:F2} distinct tokens, against {start:F2} at the start, so pass@K "
            + $"may fall. {cure}");
    }

    /// <summary>Why a step of reinforcement learning trained on no token; null if it trained on some.</summary>
    private static string? NoUpdate(IReadOnlyList<StepRecord> earlier, StepRecord latest, Settings settings)
    {
        const string Start = "No update was made, because";
        if (latest["trained_tokens"] != 0 || latest["useful_groups"] is null)
        {
            return null;
        }

        if (latest["useful_groups"] == 0)
        {
            return $"{Start} no group had a mixed reward. {Advice(earlier, latest)}";
        }

        if (settings.Update.MaskTruncated && latest["truncated_share"] > 0)
        {
            return $"{Start} every response with an advantage was cut off, and update.mask_truncated is on.";
        }

        return $"{Start} {settings.Method} gave no response an advantage.";
    }

    /// <summary>The warning of divergence, if a measure that was high enough has fallen to under a tenth.</summary>
    private static string? Fall(string measure, double? best, double? now)
    {
        if (best >= Able && now < best / 10)
        {
            return StepWarning.Divergence.Note(FormattableString.Invariant(
                $"{measure} fell from {best:0.0%} to {now:0.0%}. ")
                + "To cure that, lower optimizer.learning_rate, and start again.");
        }

        return null;
    }

    /// <summary>
    /// The log-likelihood ratio of two accuracies against one, if each step had a single problem. A problem counts as
    /// one trial, since its responses are often all right or all wrong.
    /// </summary>
    private static double Evidence(double[] before, double[] since)
    {
        static double Likelihood(double[] steps) => steps.Average() is > 0 and < 1 and double rate
            ? steps.Length * ((rate * Math.Log(rate)) + ((1 - rate) * Math.Log(1 - rate)))
            : 0;

        return Likelihood(before) + Likelihood(since) - Likelihood([.. before, .. since]);
    }

    private static IEnumerable<StepRecord> Recent(IReadOnlyList<StepRecord> earlier, StepRecord latest) =>
        earlier.TakeLast(Window - 1).Append(latest);

    private static double? Accuracy(StepRecord record) => record["accuracy"];

    private static double? Validated(StepRecord record) =>
        new[] { record["initial_validation_pass_at_1"], record["validation_pass_at_1"] }.Max();

    /// <summary>That of the first step, which a run may fall from at once, or of its best few in a row.</summary>
    private static double? BestAccuracy(IReadOnlyList<StepRecord> steps) =>
        steps.Chunk(Window).Prepend([.. steps.Take(1)]).Max(few => few.Average(Accuracy));
}
