namespace Casp.Testing;

/// <summary>Public data sets and reference numbers, kept in an optional folder beside the checkout.</summary>
internal static class SharedData
{
    /// <summary>The full path of a file or folder. Skips the calling <c>SkippableFact</c> if it is absent.</summary>
    public static string Path(string relative)
    {
        string path = Repository.Path("../shared/" + relative);
        Skip.IfNot(System.IO.Path.Exists(path), $"../shared/{relative} is not here.");
        return path;
    }
}
