using System.Runtime.InteropServices;
using TorchSharp;

namespace Casp.Backend;

/// <summary>Loads libtorch. Call <see cref="Load"/> before anything touches TorchSharp.</summary>
internal static class LibTorch
{
    private const string Bridge = "libLibTorchSharp.so";

    // TorchSharp's bridge asks for this version of libstdc++, which Debian 12 and Ubuntu 22.04 lack, only for the sake
    // of a marker symbol that nothing calls.
    private const string NewVersion = "GLIBCXX_3.4.32";
    private const string MarkerSymbol = "_ZSt21ios_base_library_initv";

    private static readonly Lazy<nint> Library = new(LoadOnce);

    /// <summary>Loads the native libraries, once.</summary>
    public static void Load() => _ = Library.Value;

    /// <summary>A function of libtorch or of a library that it loads, or zero if it cannot be found.</summary>
    public static nint Export(string name) =>
        Library.Value != 0 && NativeLibrary.TryGetExport(Library.Value, name, out nint address) ? address : 0;

    private static nint LoadOnce()
    {
        nint library = LoadUsersOwn();
        if (OperatingSystem.IsLinux())
        {
            LimitKernelCaches();

            // The host program may have loaded a libtorch of its own.
            library = Loaded("libtorch.so") ?? NativeLibrary.Load(Find("libtorch.so"));
            if (!NativeLibrary.TryGetExport(library, MarkerSymbol, out _) && Loaded(Bridge) is null)
            {
                LoadRelaxedCopy(Find(Bridge));
            }
        }

        torch.InitializeDeviceType(DeviceType.CPU);
        return library;
    }

    /// <summary>Loads the libtorch that CASP_LIBTORCH names, such as a CUDA build, or returns zero.</summary>
    private static nint LoadUsersOwn()
    {
        if (Environment.GetEnvironmentVariable("CASP_LIBTORCH") is not { Length: > 0 } folder)
        {
            return 0;
        }

        string name =
            OperatingSystem.IsWindows() ? "torch.dll" : OperatingSystem.IsMacOS() ? "libtorch.dylib" : "libtorch.so";
        string[] places = [Path.Combine(folder, name), Path.Combine(folder, "lib", name)];
        string path = places.FirstOrDefault(File.Exists)
            ?? throw new InputException($"CASP_LIBTORCH is {folder}, which holds no {name}. Name a libtorch 2.10.");
        return NativeLibrary.Load(Path.GetFullPath(path));
    }

    /// <summary>
    /// oneDNN keeps 0.4 MB for each shape of bf16 product that it has met, by default for 1,024 of them, and packed
    /// batches bring new shapes all the time. It reads the limit from the C environment; a user's own value stays.
    /// </summary>
    private static unsafe void LimitKernelCaches()
    {
        var set = (delegate* unmanaged<byte*, byte*, int, int>)NativeLibrary.GetExport(
            NativeLibrary.GetMainProgramHandle(), "setenv");
        fixed (byte* dnn = "ONEDNN_PRIMITIVE_CACHE_CAPACITY\0"u8, ideep = "LRU_CACHE_CAPACITY\0"u8, limit = "96\0"u8)
        {
            _ = set(dnn, limit, 0);
            _ = set(ideep, limit, 0);
        }
    }

    private static nint? Loaded(string name)
    {
        string? path = File.ReadLines("/proc/self/maps")
            .Where(line => line.EndsWith("/" + name, StringComparison.Ordinal))
            .Select(line => line[line.IndexOf('/', StringComparison.Ordinal)..])
            .FirstOrDefault();
        return path is null ? null : NativeLibrary.Load(path);
    }

    private static string Find(string name)
    {
        string listed = AppContext.GetData("NATIVE_DLL_SEARCH_DIRECTORIES") as string ?? "";
        string[] folders =
        [
            .. listed.Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries),
            AppContext.BaseDirectory,
            Path.Combine(AppContext.BaseDirectory, "runtimes", "linux-x64", "native"),
        ];
        return folders.Select(folder => Path.Combine(folder, name)).FirstOrDefault(File.Exists)
            ?? throw new DllNotFoundException(
                $"{name} is not in {AppContext.BaseDirectory}. On Linux, Casp needs an x64 processor and the packages "
                + "TorchSharp and libtorch-cpu-linux-x64.");
    }

    private static void LoadRelaxedCopy(string path)
    {
        byte[] bridge = File.ReadAllBytes(path);
        try
        {
            if (!ElfVersions.Replace(bridge, NewVersion, "GLIBCXX_3.4"))
            {
                return;
            }
        }
        catch (InvalidDataException e)
        {
            throw Unloadable(path, e);
        }

        // The temporary folder may be mounted noexec, so the user's own is the second choice.
        string[] parents = [Path.GetTempPath(), Environment.GetFolderPath(Environment.SpecialFolder.UserProfile)];
        Exception? failure = null;
        foreach (string parent in parents.Where(parent => parent.Length > 0))
        {
            try
            {
                LoadFrom(parent, bridge);
                return;
            }
            catch (Exception e) when (e is DllNotFoundException or IOException or UnauthorizedAccessException)
            {
                failure ??= e;
            }
        }

        throw Unloadable(path, failure!);
    }

    /// <summary>
    /// Each process has its own copy, deleted once it is mapped, so two that start at once never meet.
    /// </summary>
    private static void LoadFrom(string parent, byte[] bridge)
    {
        if (!OperatingSystem.IsLinux())
        {
            throw new PlatformNotSupportedException();
        }

        const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;
        DirectoryInfo folder = Directory.CreateDirectory(Path.Combine(parent, $".casp-{Guid.NewGuid():N}"), Private);
        try
        {
            string copy = Path.Combine(folder.FullName, Bridge);
            File.WriteAllBytes(copy, bridge);
            NativeLibrary.Load(copy);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static DllNotFoundException Unloadable(string path, Exception cause) => new(
        $"{path} needs a libstdc++ with {NewVersion} (GCC 13), which this system lacks, and a copy without that need "
        + $"could not be loaded: {cause.Message}",
        cause);
}
