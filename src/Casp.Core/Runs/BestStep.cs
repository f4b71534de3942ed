using Casp.Recipes;

namespace Casp.Runs;

/// <summary>Which step of a run validated best, by <c>validation.best_by</c>, and whether to stop early.</summary>
internal static class BestStep
{
    /// <summary>The metric that decides.</summary>
    public static string Metric(ValidationSettings settings) =>
        settings.BestK is int k ? $"validation_pass_at_{k}" : "validation_reward";

    /// <summary>Ties go to the higher mean reward, and then to the first. Null if no step has a score.</summary>
    public static StepRecord? Of(IEnumerable<StepRecord> steps, ValidationSettings settings) => steps
        .Where(record => record[Metric(settings)] is not null)
        .MaxBy(record => (record[Metric(settings)], record["validation_reward"]));

    /// <summary>The starting model's score, if it was validated.</summary>
    public static double? Start(IReadOnlyList<StepRecord> steps, ValidationSettings settings) =>
        steps[0]["initial_" + Metric(settings)];

    /// <summary>A score as it is written: a reward as a number, and pass@K as a percentage.</summary>
    public static string Show(double score, ValidationSettings settings) =>
        ShortNumber.Of(score, settings.BestK is null ? "F3" : "0.0%");

    /// <summary>The starting model's score, if no step has beaten it.</summary>
    public static double? UnbeatenStart(IReadOnlyList<StepRecord> steps, ValidationSettings settings) =>
        Of(steps, settings)?[Metric(settings)] is double best && Start(steps, settings) is double start && best <= start
            ? start
            : null;

    /// <summary>Whether <c>validation.patience</c> validations have passed since the best one.</summary>
    public static bool IsOutOfPatience(IReadOnlyList<StepRecord> steps, ValidationSettings settings) =>
        settings.Patience is int patience && Of(steps, settings) is StepRecord best
        && steps.Count(record => record.Step > best.Step && record["validation_pass_at_1"] is not null) >= patience;
}
