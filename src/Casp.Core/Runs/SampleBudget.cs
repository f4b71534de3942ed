using Casp.Recipes;

namespace Casp.Runs;

/// <summary>How many responses a run samples, and how long it can be under <c>rollout.budget</c>.</summary>
internal static class SampleBudget
{
    /// <summary>
    /// The most problems that the run takes, repeats included. Under a budget, the further rounds of dynamic sampling
    /// use up what later steps would have had.
    /// </summary>
    public static long Draws(Settings settings) => (long)settings.Steps * settings.Rollout.Prompts
        * (settings.Rollout is { DynamicSampling: true, Budget: null } ? settings.Rollout.MaxRounds : 1);

    /// <summary>Whether the run is over at this point.</summary>
    public static bool IsSpent(Settings settings, int step, long position) =>
        step >= settings.Steps || (settings.Rollout.Budget is not null && position >= Draws(settings));

    /// <summary>How many steps the schedule has come. Under a budget, it follows what has been spent.</summary>
    public static int Age(Settings settings, int step, long position) =>
        settings.Rollout.Budget is null ? step : (int)(position / settings.Rollout.Prompts) + 1;

    /// <summary>The steps that go through the problems so many times, rounded up.</summary>
    public static int StepsOf(double epochs, int problems, int problemsInStep) =>
        (int)Math.Clamp(Math.Ceiling((decimal)epochs * problems / problemsInStep), 1, int.MaxValue);

    /// <summary>The most steps whose responses, with those that fill the rehearsal bank, fit the budget.</summary>
    public static int Steps(Settings settings, int problems)
    {
        RolloutSettings rollout = settings.Rollout;
        long budget = rollout.Budget!.Value;
        int banked = settings.Rehearsal.IsOn ? settings.Rehearsal.Samples : 0;

        // A problem costs its bank's samples once, in the first epoch.
        long draws = Math.Max(
            budget / (rollout.Samples + banked), (budget - ((long)problems * banked)) / rollout.Samples);
        return draws >= rollout.Prompts
            ? (int)(draws / rollout.Prompts)
            : throw new InputException(
                $"rollout.budget is {budget} responses, which is less than one step of {rollout.Prompts} × "
                + $"{rollout.Samples}{(banked > 0 ? " and its bank's samples" : "")}.");
    }
}
