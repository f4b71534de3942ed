using Casp.Problems;
using Casp.Recipes;

namespace Casp.Runs;

/// <summary>
/// The system message that all of a run's problems brought with them, such as a database's schema. It is in no recipe,
/// but the model needs it as much as if it were, so the run keeps it for questions that come without one.
/// </summary>
internal static class SharedSystem
{
    private const string FileName = "system.txt";

    public static void Keep(string run, IEnumerable<Problem> problems, PromptSettings settings)
    {
        string?[] systems =
            [.. problems.Select(each => Of(settings.For(each.Source).Apply(each.Messages))).Distinct().Take(2)];
        if (systems is [string shared] && shared != settings.System)
        {
            StoredFormat.WriteText(Path.Combine(run, FileName), shared);
        }
    }

    /// <summary>Gives the run's message to prompts that have none, unless the recipe has a system message.</summary>
    public static Recipe Apply(Recipe given, string run, Action<Notice> log)
    {
        string path = Path.Combine(run, FileName);
        if (given.Has("prompt.system") || !File.Exists(path))
        {
            return given;
        }

        log($"A prompt without a system message gets the one that all problems of {run} had.");
        return given.With("prompt.system", File.ReadAllText(path)).WithDefaults(("prompt.keep_system", true));
    }

    private static string? Of(IReadOnlyList<Message> prompt) =>
        PromptSettings.HasOwnSystem(prompt) ? prompt[0].Content : null;
}
