using Casp.Recipes;
using static System.FormattableString;

namespace Casp.Runs;

/// <summary>Says when a run's policy is hardly moving from where it began, and which learning rate to try.</summary>
internal static class Movement
{
    /// <summary>The KL divergence of a token from the starting policy.</summary>
    public const string Metric = "kl_from_start";

    /// <summary>The steps between two measures of it.</summary>
    private const int Every = 8;

    /// <summary>It is also measured after so many, for the sake of short runs.</summary>
    private const int FewestSteps = 4;

    /// <summary>In Casp's studies, runs that learned well ended further than this from their start.</summary>
    private const double Little = 0.02;

    /// <summary>The rate that is suggested aims at this distance.</summary>
    private const double Enough = 0.3;

    /// <summary>Estimates the KL divergence between two policies from a sampled token's log-probabilities.</summary>
    public static double Kl(double before, double after) => (before - after) * (before - after) / 2;

    public static bool IsDue(int step) => step == FewestSteps || step % Every == 0;

    /// <summary>A warning, once a run, if it is set to end near its start.</summary>
    public static string? Warning(IReadOnlyList<StepRecord> earlier, StepRecord latest, Settings settings)
    {
        // A run without updates is warned of for that.
        bool isTelling = earlier.Append(latest).Count(step => step["trained_tokens"] > 0) >= FewestSteps / 2;
        if (latest[Metric] is not double kl || !isTelling || settings.Optimizer.LearningRate == 0
            || (latest.Step <= settings.Optimizer.WarmupSteps && latest.Step < settings.Steps)
            || earlier.Any(StepWarning.Stillness.WasGivenIn))
        {
            return null;
        }

        // If all steps go the same way, which is the best case, the distance grows with the square of their number.
        double atEnd = kl * Math.Pow((double)settings.Steps / latest.Step, 2);
        if (atEnd >= Little)
        {
            return null;
        }

        double factor = Math.Clamp(Math.Sqrt(Enough / atEnd), 3, 30);
        string cure = settings.Optimizer.LearningRate is double rate
            ? Invariant($"Try optimizer.learning_rate=auto, or {Math.Min(1, rate * factor):0e0}.")
            : "Raise optimizer.target_kl, or train for more steps.";
        return StepWarning.Stillness.Note(
            Invariant($"after {latest.Step} steps, its KL divergence from the start is {kl:0.#e0} a token. {cure}"));
    }
}
