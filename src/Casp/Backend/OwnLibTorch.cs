using System.Text.RegularExpressions;

namespace Casp.Backend;

/// <summary>A libtorch of the user's own, such as a CUDA build, as its files describe it. Loads nothing.</summary>
/// <param name="Folder">The folder of its libraries.</param>
/// <param name="Version">Such as <c>2.10.0+cu128</c>; null if no file states it.</param>
internal sealed partial record OwnLibTorch(string Folder, string? Version)
{
    public const string Variable = "CASP_LIBTORCH";

    /// <summary>The release that TorchSharp's bridge was compiled against. Their C++ interfaces differ.</summary>
    public const string Release = "2.10";

    /// <summary>Where the libraries lie within libtorch's archive, pip's package, and Python's environments.</summary>
    private static readonly string[] Layouts =
    [
        "", "torch/lib", "lib/python*/*-packages/torch/lib", "lib64/python*/*-packages/torch/lib",
        "Lib/site-packages/torch/lib", "lib",
    ];

    /// <summary>The file of a library, such as <c>torch_cpu</c>, on this system.</summary>
    public static string FileName(string library) =>
        OperatingSystem.IsWindows() ? $"{library}.dll" : $"lib{library}.{(OperatingSystem.IsMacOS() ? "dylib" : "so")}";

    /// <summary>Finds the libraries under a path, and refuses them if a file says that they do not fit.</summary>
    public static OwnLibTorch Find(string named)
    {
        string root = Path.GetFullPath(named);
        string library = FileName("torch");
        if (!Directory.Exists(root))
        {
            throw new InputException(
                $"{Variable} is {named}, which is not a folder. Name a Python environment with PyTorch {Release}, "
                + "its torch folder, or an unpacked libtorch.");
        }

        OwnLibTorch[] found =
        [
            .. Layouts.SelectMany(layout => Expand(root, layout))
                .Where(folder => File.Exists(Path.Combine(folder, library)))
                .Select(folder => new OwnLibTorch(Home(folder, library), StatedVersion(folder))),
        ];
        OwnLibTorch own = found.FirstOrDefault(each => Fits(each.Version)) ?? found.FirstOrDefault()
            ?? throw new InputException(
                $"{Variable} is {named}, which holds no {library}. Name a Python environment with PyTorch {Release} "
                + $"(pip install 'torch=={Release}.*'), its torch folder, or an unpacked libtorch.");
        return own.Version is null || Fits(own.Version) ? own : throw own.Mismatch(own.Version);
    }

    public static bool Fits(string? version) => version?.StartsWith(Release + ".", StringComparison.Ordinal) == true;

    /// <summary>
    /// The libraries in pip's <c>nvidia</c> packages that <c>import torch</c> loads first. libtorch opens them by name
    /// only later, and would find none of them, or another release's on the library path.
    /// </summary>
    public string[] NvidiaLibraries()
    {
        string packages = Path.GetFullPath(Path.Combine(Folder, "..", ".."));
        string[] patterns = ["libnvJitLink.so.*", "libnvrtc-builtins.so.*", "libnvrtc.so.*"];
        string[] folders = [.. Expand(packages, "nvidia/*/lib")];
        return [.. patterns.SelectMany(pattern => folders.SelectMany(folder => Directory.GetFiles(folder, pattern)))];
    }

    public InputException Mismatch(string version) => new(
        $"{Variable} leads to {Folder}, whose libtorch is {version}. Casp needs {Release}, because TorchSharp is "
        + $"compiled against that release's C++ interface. Run pip install 'torch=={Release}.*' in an environment of "
        + $"its own and name that, or unset {Variable} to use the CPU.");

    private static IEnumerable<string> Expand(string root, string layout) =>
        layout.Split('/', StringSplitOptions.RemoveEmptyEntries).Aggregate(
            (IEnumerable<string>)[root],
            (folders, name) => folders.SelectMany(folder =>
                Directory.GetDirectories(folder, name, new EnumerationOptions()).Order(StringComparer.Ordinal)));

    /// <summary>
    /// A library finds its dependencies from the folder that it is opened in. conda's torch folder has relative links
    /// into the environment's, where those are. An absolute link leads into a package cache, where they are not.
    /// </summary>
    private static string Home(string folder, string library) =>
        new FileInfo(Path.Combine(folder, library)).LinkTarget is string target && !Path.IsPathRooted(target)
            ? Path.GetDirectoryName(Path.GetFullPath(target, folder))!
            : Path.TrimEndingDirectorySeparator(folder);

    /// <summary>pip's package has a <c>version.py</c>, and libtorch's archive a <c>build-version</c>.</summary>
    private static string? StatedVersion(string folder) => ((string[])["version.py", "build-version"])
        .Select(name => Path.GetFullPath(Path.Combine(folder, "..", name)))
        .Where(File.Exists)
        .Select(file => VersionLine().Match(File.ReadAllText(file)))
        .FirstOrDefault(match => match.Success)?.Groups[1].Value;

    [GeneratedRegex("""(?m)^(?:__version__ *= *['"])?([0-9]+\.[0-9]+\.[\w.+]+)""")]
    private static partial Regex VersionLine();
}
