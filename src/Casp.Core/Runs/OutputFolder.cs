using Casp.Recipes;

namespace Casp.Runs;

/// <summary>
/// The folder of a run or an evaluation, held by one process. Work is never overwritten, and is continued only with
/// the inputs and settings that it began with.
/// </summary>
internal sealed class OutputFolder : IDisposable
{
    public const string RecipeName = "recipe.yaml";

    private const string LockName = ".lock";

    private readonly string _manifestName;
    private readonly FileStream _lock;

    /// <summary>Creates the folder if need be, and locks it. The system drops the lock when the process dies.</summary>
    public OutputFolder(string path, string manifestName)
    {
        RequireOwn(path, manifestName, LockName);
        Root = System.IO.Path.GetFullPath(path);
        _manifestName = manifestName;
        Create(path);
        try
        {
            _lock = new FileStream(Path(LockName), FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException(
                e is IOException && File.Exists(Path(LockName))
                    ? $"Another process is writing to {path}. Wait for it, or {ChooseAnother}."
                    : $"{path} cannot be written to: {e.Message}",
                e);
        }
    }

    /// <summary>The end of a sentence about a folder that holds other work.</summary>
    public static string ChooseAnother => $"choose another {Spelling.Of("--out", "output folder")}";

    /// <summary>The sentence that follows one about a folder that is not free.</summary>
    public static string GiveAnEmptyOne => $"Give {Spelling.Of("--out ", "")}a new or empty folder.";

    public string Root { get; }

    /// <summary>Whether a path names nothing yet, or a folder that holds at most <paramref name="ignored"/>.</summary>
    public static bool IsFree(string path, params string[] ignored) =>
        !string.IsNullOrWhiteSpace(path) && !File.Exists(path) && (!Directory.Exists(path)
            || Directory.EnumerateFileSystemEntries(path).All(e => ignored.Contains(System.IO.Path.GetFileName(e))));

    /// <summary>Refuses a path unless it has this manifest, or holds at most what is made before that.</summary>
    public static void RequireOwn(string path, string manifestName, string lockName)
    {
        if (string.IsNullOrWhiteSpace(path) || File.Exists(path))
        {
            throw new InputException(
                $"{Spelling.Of("--out", "The output path")} must name a folder, and '{path}' is not one.");
        }

        string root = System.IO.Path.GetFullPath(path);
        if (!IsFree(root, lockName, manifestName + ".partial") && !File.Exists(System.IO.Path.Join(root, manifestName)))
        {
            throw new InputException($"{path} already holds other files. {GiveAnEmptyOne}");
        }
    }

    /// <summary>Makes a folder for files that cannot be continued, and so refuses one that holds anything.</summary>
    public static void CreateEmpty(string path)
    {
        if (!IsFree(path))
        {
            throw new InputException($"'{path}' is in use. {GiveAnEmptyOne}");
        }

        Create(path);
    }

    public static void Create(string path)
    {
        try
        {
            Directory.CreateDirectory(path);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{path} cannot be written to: {e.Message}", e);
        }
    }

    /// <summary>The recipe of earlier work in a folder, or null.</summary>
    public static Recipe? StoredRecipe(string path, string manifestName)
    {
        string recipe = System.IO.Path.Combine(path, RecipeName);
        return File.Exists(System.IO.Path.Combine(path, manifestName)) && File.Exists(recipe)
            ? Recipe.Load(recipe)
            : null;
    }

    public string Path(string name) => System.IO.Path.Combine(Root, name);

    /// <summary>The record of the work that is in the folder, with its settings.</summary>
    public Provenance Stored() => Provenance.Read(Path(_manifestName)).With(Recipe.Load(Path(RecipeName)).Settings);

    /// <summary>Refuses to go on if there is any mismatch.</summary>
    public void RequireNone(IReadOnlyList<Mismatch> mismatches, string? cure = null)
    {
        if (mismatches.Count > 0)
        {
            string differences = string.Join("; ", mismatches.Select(mismatch => mismatch.Description));
            cure ??= $"Undo that, or {ChooseAnother}.";
            throw new InputException($"{Root} cannot be continued: {differences}. {cure}");
        }
    }

    /// <summary>Says which inputs could not be compared.</summary>
    public void NoteUnknown(string[] inputs, Action<Notice> log)
    {
        if (inputs.Length > 0)
        {
            log($"{Root} does not record its {string.Join(", ", inputs)}; they are taken to be unchanged.");
        }
    }

    public void Describe(Provenance provenance, Settings settings)
    {
        provenance.Write(Path(_manifestName));
        StoredFormat.WriteText(Path(RecipeName), RecipeFile.Write(settings));
    }

    /// <summary>
    /// Builds a subfolder under another name and then renames it, so that it is never seen half written.
    /// </summary>
    public void Replace(string name, Action<string> write)
    {
        string target = Path(name);
        string partial = target + ".partial";
        Delete(partial);
        Directory.CreateDirectory(partial);
        try
        {
            write(partial);
            foreach (string path in Directory.GetFiles(partial))
            {
                // All of it must be on the disk before what it replaces is deleted.
                using FileStream file = File.OpenWrite(path);
                file.Flush(flushToDisk: true);
            }
        }
        catch
        {
            // On a full disk, this also gives the space back.
            Delete(partial);
            throw;
        }

        Remove(name, () => Directory.Move(partial, target));
    }

    /// <summary>Deletes a subfolder, after a rename, so that it is never seen half deleted.</summary>
    public void Remove(string name, Action? meanwhile = null)
    {
        string old = Path(name) + ".old";
        Delete(old);
        if (Directory.Exists(Path(name)))
        {
            Directory.Move(Path(name), old);
        }

        meanwhile?.Invoke();
        Delete(old);
    }

    public void Dispose() => _lock.Dispose();

    private static void Delete(string folder)
    {
        if (Directory.Exists(folder))
        {
            Directory.Delete(folder, recursive: true);
        }
    }
}
