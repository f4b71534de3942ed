using Casp.Problems;
using Casp.Recipes;

namespace Casp.Runs;

/// <summary>Keeps the system message that a model was trained with from replacing those of other data.</summary>
internal static class InheritedSystem
{
    private const string Key = "prompt.keep_system";

    /// <summary>
    /// Turns <c>prompt.keep_system</c> on if the system message comes from the model and some problem has another. The
    /// key is otherwise left alone, so that it sets no evaluation apart from an earlier one with the same prompts.
    /// </summary>
    /// <param name="prompted">The recipe with the model's prompt settings.</param>
    /// <param name="given">The recipe before that.</param>
    /// <param name="problems">All that the recipe will be used on.</param>
    /// <param name="log">Hears of the change.</param>
    public static Recipe Yield(Recipe prompted, Recipe given, IEnumerable<Problem> problems, Action<Notice> log)
    {
        if (given.Has("prompt.system") || given.Has(Key) || prompted.Settings.Prompt.System is not { } inherited)
        {
            return prompted;
        }

        int own = problems.Count(problem =>
            PromptSettings.HasOwnSystem(problem.Messages) && problem.Messages[0].Content != inherited);
        if (own == 0)
        {
            return prompted;
        }

        log($"{own:N0} problem(s) keep their own system message in place of the run's. To use the run's for all, set "
            + $"{Key}=false.");
        return prompted.With(Key, true);
    }
}
