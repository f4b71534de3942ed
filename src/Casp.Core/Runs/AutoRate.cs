using Casp.Recipes;

namespace Casp.Runs;

/// <summary>
/// The rule of <c>optimizer.learning_rate: auto</c>. A small step's KL divergence grows with the square of its rate, so
/// each step shows which rate would have met the target. The first steps search for that rate, and the later ones hold
/// the mean KL at the target. It reads only recorded metrics, so a resumed run has the rates of an unbroken one.
/// </summary>
internal static class AutoRate
{
    /// <summary>The metric that is steered.</summary>
    public const string Metric = "step_kl";

    /// <summary>The steps of the search, which takes a geometric mean so that one odd step cannot mislead it.</summary>
    private const int SearchSteps = 8;

    /// <summary>
    /// After the search, the newest step's weight in the mean, and the most that it counts for in targets. The mean is
    /// arithmetic: a sharp policy takes many tiny steps and a few ruinous ones, which a geometric mean would overlook.
    /// </summary>
    private const double Weight = 0.1, MostExcess = 50;

    /// <summary>The most by which the rate rises in a step. A tiny step's KL may be mostly rounding.</summary>
    private const double MostGrowth = 4;

    /// <summary>
    /// Limits, as multiples of the default rate, for a KL that does not follow the rate. Rounding may keep it above the
    /// target, and a policy that is sure of each token may keep it below.
    /// </summary>
    private const double Lowest = 0.1, Highest = 1000;

    /// <summary>The default of a fixed rate, and where a steered one starts.</summary>
    public static double Default(Settings settings) => settings.Lora.Rank > 0 ? 1e-5 : 1e-6;

    /// <summary>The next step's rate. The warm-up and the schedule scale it as they do a fixed one.</summary>
    public static double Peak(IEnumerable<StepRecord> history, Settings settings)
    {
        double first = Default(settings);
        (double peak, int measured) = (first, 0);
        foreach (StepRecord step in history)
        {
            if (step[Metric] is not double kl || step["learning_rate"] is not (> 0 and double rate))
            {
                continue;
            }

            double wanted = rate * Math.Sqrt(settings.Optimizer.TargetKl / kl);
            double change = measured < SearchSteps
                ? Math.Pow(Math.Min(wanted / peak, MostGrowth * MostGrowth), 1.0 / (measured + 1))
                : 1 / Math.Sqrt(1 - Weight + (Weight * Math.Min(Math.Pow(peak / wanted, 2), MostExcess)));

            // While the rate is still far too low, the steps so far are not worth averaging over.
            measured += change >= MostGrowth ? 0 : 1;
            peak = Math.Clamp(peak * Math.Min(change, MostGrowth), Lowest * first, Highest * first);
        }

        return peak;
    }
}
