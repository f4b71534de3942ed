namespace Casp.Cli.Output;

/// <summary>
/// Checks, before any work, that a result can go where <c>--out</c> says without destroying an input.
/// </summary>
internal static class OutputFile
{
    public static void Prepare(string path, IEnumerable<string> inputs)
    {
        static string Real(string file) =>
            (File.Exists(file) ? File.ResolveLinkTarget(file, true)?.FullName : null) ?? Path.GetFullPath(file);

        if (string.IsNullOrWhiteSpace(path) || Directory.Exists(path) || Path.EndsInDirectorySeparator(path))
        {
            throw new InputException($"--out must name a file, and '{path}' is not one.");
        }

        if (inputs.Where(File.Exists).Select(Real).Contains(Real(path)))
        {
            throw new InputException($"--out {path} would overwrite an input. Choose another name.");
        }

        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"--out {path} cannot be written: {e.Message}", e);
        }
    }
}
