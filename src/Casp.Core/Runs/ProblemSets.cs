using System.Security.Cryptography;
using System.Text.Json;
using Casp.Hub;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;

namespace Casp.Runs;

/// <summary>The problems of a run or an evaluation, as a whole.</summary>
internal static class ProblemSets
{
    /// <summary>Reads files and data sets of the hub, and logs how each was understood.</summary>
    public static IReadOnlyList<Problem> Read(
        IReadOnlyList<string> paths, DataOptions options, Action<Notice> log,
        DataPurpose purpose = DataPurpose.Training, HubOptions? hub = null, CancellationToken cancel = default) =>
        Read(paths, HubDataset.Locate(paths, purpose, hub, log, cancel), options with { Cancel = cancel }, log);

    /// <summary>The same, once <see cref="HubDataset.Locate"/> has found the files of the data sets.</summary>
    public static IReadOnlyList<Problem> Read(
        IReadOnlyList<string> paths, IReadOnlyDictionary<string, FileSet> sets, DataOptions options, Action<Notice> log)
    {
        if (paths.Count == 0)
        {
            throw new InputException(
                $"No problems are given. Name a file with {Spelling.Of("--data, or with ", "")}the recipe key data.");
        }

        IReadOnlyList<ProblemFile> files = ProblemReader.ReadFiles(paths, options, sets, log);
        foreach (ProblemFile file in files)
        {
            string filtered = file.FilteredOut > 0 ? $" ({file.FilteredOut} filtered out)" : "";
            log($"{file.Path}: {file.Problems.Count} problems{filtered}; {file.Description}");
            foreach (string note in file.Notes)
            {
                log("  " + note);
            }

            WarnOfSamePrompts(file, log);
        }

        return [.. files.SelectMany(file => file.Problems)];
    }

    /// <summary>Says what the reward is, if not the one that the data suggests, and warns of its idle keys.</summary>
    public static void NoteVerifier(
        IReadOnlyList<Problem> problems, Settings settings, IVerifier verifier, Action<Notice> log)
    {
        string? own = verifier is BuiltInVerifiers ? null : verifier.GetType().Name;
        if (verifier is BuiltInVerifiers { Reward: RecipeReward reward })
        {
            log(reward.Summary);
        }
        else if ((own ?? settings.Verifier) is string chosen && problems.Any(problem => problem.Verifier != chosen))
        {
            bool isUsers = own is not null || VerifierNames.IsUsers(chosen);
            log(isUsers ? $"The reward is {chosen}." : $"The verifier is {chosen}, in place of the data's own.");
        }

        IdleKeys.InReward(settings, problems, own, log);
    }

    /// <summary>
    /// Refuses, before any work, a set that is empty or holds a problem that could never be verified.
    /// </summary>
    public static void Check(IReadOnlyList<Problem> problems, IVerifier? verifier)
    {
        if (problems.Count == 0)
        {
            throw new InputException("There are no problems to work on. Check the data and any filter.");
        }

        foreach (Problem problem in problems)
        {
            verifier?.Check(problem);
        }
    }

    public static void WarnOfUnusedSystem(IEnumerable<Problem> problems, string? system, Action<Notice> log)
    {
        if (system is not null && problems.Any(problem => ChatMarkup.IsIn(problem.Messages)))
        {
            log(Notice.Warning("prompt.system is not applied to prompts that are in a chat format already."));
        }
    }

    /// <summary>Warns where training would see what is meant to be held out from it.</summary>
    public static void WarnOfLeaks(
        IEnumerable<string> paths, IReadOnlyList<Problem> training, IReadOnlyList<Problem> heldOut, Action<Notice> log)
    {
        foreach (string path in paths)
        {
            if (DataPaths.HeldOut(path) is [_, ..] files)
            {
                log(Notice.Warning(
                    $"{path} holds {Excerpt.List(files, 3)}, which by name may be meant for testing or validation, "
                    + "and all of it is trained on. Name the training files themselves."));
            }
        }

        HashSet<string> asked = [.. training.Select(problem => problem.Question)];
        if (heldOut.Where(problem => asked.Contains(problem.Question)).ToArray() is [Problem first, ..] shared)
        {
            log(Notice.Warning(
                $"{shared.Length} of {heldOut.Count} validation questions are in the training data too, which "
                + $"flatters validation. The first is {first.Label}."));
        }
    }

    /// <summary>A hash of the problems' contents and order, wherever their files lie.</summary>
    public static string Fingerprint(IEnumerable<Problem> problems)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (Problem problem in problems)
        {
            var fields =
                problem.Fields.OrderBy(field => field.Key, StringComparer.Ordinal).Select(field => field.Value);
            object?[] parts = [problem.Id, problem.Messages, problem.Answer, problem.Solution, fields];
            parts = problem.Tools.Count == 0 ? parts : [.. parts, problem.Tools];
            hash.AppendData(JsonSerializer.SerializeToUtf8Bytes(parts, StoredFormat.Compact));
        }

        return Convert.ToHexStringLower(hash.GetHashAndReset());
    }

    private static void WarnOfSamePrompts(ProblemFile file, Action<Notice> log)
    {
        static IEnumerable<string> Tools(Problem problem) => problem.Tools.Select(tool => tool.GetRawText());

        if (file.Problems is [Problem first, _, ..] && file.Problems.All(problem =>
            problem.Messages.SequenceEqual(first.Messages) && Tools(problem).SequenceEqual(Tools(first))))
        {
            log(Notice.Warning(
                $"{file.Path}: all {file.Problems.Count:N0} prompts are the same, "
                + $"{Excerpt.Quote(first.Asked[^1].Content)}. If the questions are in another column, name it with "
                + $"{Spelling.Of("--prompt-column", "reader.prompt_column")}. "
                + $"The columns are: {new Row(first.Fields, first.Location).ListColumns()}."));
        }
    }
}
