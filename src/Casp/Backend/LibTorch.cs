using System.Runtime.InteropServices;
using System.Text;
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

    private static readonly Lazy<(nint Handle, OwnLibTorch? Own)> Library = new(LoadOnce);

    /// <summary>The release, and where it comes from if it is not the one that Casp is packaged with.</summary>
    public static string Description => Library.Value.Own is OwnLibTorch own
        ? $"{own.Version} from {own.Folder}"
        : torch.__version__;

    /// <summary>Loads the native libraries, once.</summary>
    public static void Load() => _ = Library.Value;

    /// <summary>A function of libtorch or of a library that it loads, or zero if it cannot be found.</summary>
    public static nint Export(string name) =>
        Library.Value.Handle is not 0 and nint library && NativeLibrary.TryGetExport(library, name, out nint address)
            ? address
            : 0;

    private static (nint Handle, OwnLibTorch? Own) LoadOnce()
    {
        OwnLibTorch? own = Environment.GetEnvironmentVariable(OwnLibTorch.Variable) is { Length: > 0 } named
            ? OwnLibTorch.Find(named)
            : null;

        // The host program may have loaded a libtorch of its own.
        string? hosts = OperatingSystem.IsLinux() ? Loaded("libtorch.so") : null;
        nint library = 0;
        if (own is not null)
        {
            RefuseSecondCopy(own, hosts);
            Array.ForEach(own.NvidiaLibraries(), path => NativeLibrary.TryLoad(path, out _));
            library = LoadOwn(own);
            own = own with { Version = CheckedVersion(own, library) };
        }

        if (OperatingSystem.IsLinux())
        {
            SetDefaults();
            library = library != 0 ? library : NativeLibrary.Load(hosts ?? Packaged());

            // libtorch cannot be asked in its place: pip's build has a marker of its own.
            if (!NativeLibrary.TryGetExport(NativeLibrary.Load("libstdc++.so.6"), MarkerSymbol, out _)
                && Loaded(Bridge) is null)
            {
                LoadRelaxedCopy(Find(Bridge));
            }

            if ((own?.Folder ?? Path.GetDirectoryName(hosts)) is string folder)
            {
                HidePackagedCopy(folder);
            }
        }

        torch.InitializeDeviceType(DeviceType.CPU);
        return (library, own);
    }

    /// <summary>Two copies of libtorch register the same operators, and the second aborts the process.</summary>
    private static unsafe void RefuseSecondCopy(OwnLibTorch own, string? hosts)
    {
        if (!OperatingSystem.IsLinux() && IsPackagedElsewhere("torch_cpu", own.Folder))
        {
            throw new InputException(
                $"{OwnLibTorch.Variable} works only on Linux, because elsewhere TorchSharp loads its packaged libtorch "
                + "as well. Unset it. On Windows, use WSL 2 or build with -p:CaspLibTorch=cuda.");
        }

        if (hosts is null)
        {
            return;
        }

        // RTLD_LAZY | RTLD_NOLOAD finds the file only if it is loaded already, under whatever name.
        var open = (delegate* unmanaged<byte*, int, nint>)NativeLibrary.GetExport(
            NativeLibrary.GetMainProgramHandle(), "dlopen");
        fixed (byte* path = Encoding.UTF8.GetBytes(Path.Combine(own.Folder, "libtorch.so") + '\0'))
        {
            if (open(path, 1 | 4) == 0)
            {
                throw new InputException(
                    $"{OwnLibTorch.Variable} leads to {own.Folder}, but this program has loaded {hosts} already. "
                    + $"Use Casp before anything else uses TorchSharp, or unset {OwnLibTorch.Variable}.");
            }
        }
    }

    private static nint LoadOwn(OwnLibTorch own)
    {
        string path = Path.Combine(own.Folder, OwnLibTorch.FileName("torch"));
        try
        {
            return NativeLibrary.Load(path);
        }
        catch (Exception e) when (e is DllNotFoundException or BadImageFormatException)
        {
            // The last line is the system's reason. .NET has loaded the system's libstdc++ before Casp starts.
            string reason = e.Message.TrimEnd().Split('\n')[^1];
            string cure = reason.Contains("libstdc++", StringComparison.Ordinal)
                ? "Name a newer libstdc++.so.6 in LD_PRELOAD; a conda environment has one in its lib folder."
                : "It must be built for this system, and any library that it lacks must be on the library path.";
            throw new InputException($"{OwnLibTorch.Variable}: {path} cannot be loaded ({reason}). {cure}", e);
        }
    }

    /// <summary>Asks the library itself, because a folder of libraries alone has no file that states it.</summary>
    private static unsafe string CheckedVersion(OwnLibTorch own, nint library)
    {
        // Windows does not look for a function in the libraries that one depends on.
        if (OperatingSystem.IsWindows()
            && NativeLibrary.TryLoad(Path.Combine(own.Folder, "torch_cpu.dll"), out nint cpu))
        {
            library = cpu;
        }

        if (!NativeLibrary.TryGetExport(library, "aoti_torch_abi_version", out nint function))
        {
            throw own.Mismatch("too old to state its version");
        }

        ulong packed = ((delegate* unmanaged<ulong>)function)();
        string version = $"{packed >> 56}.{(byte)(packed >> 48)}.{(byte)(packed >> 40)}";
        return OwnLibTorch.Fits(version) ? own.Version ?? version : throw own.Mismatch(version);
    }

    /// <summary>
    /// TorchSharp's static constructor loads <c>torch_cpu</c> and <c>torch_cuda</c> by name, which bypasses import
    /// resolvers. .NET tries <c>torch_cpu.so</c> before <c>libtorch_cpu.so</c>, and the system answers with any loaded
    /// library of that name. So an empty one ends the search before it reaches the packaged file.
    /// </summary>
    private static void HidePackagedCopy(string folder)
    {
        foreach (string library in ((string[])["torch_cpu", "torch_cuda"]).Where(n => IsPackagedElsewhere(n, folder)))
        {
            string name = library + ".so";
            if (LoadPrivately(name, EmptyLibrary.Named(name)) is Exception failure)
            {
                throw new DllNotFoundException(
                    $"The libtorch in {folder} needs a temporary file, which could not be loaded. Set TMPDIR to a "
                    + $"writable folder. {failure.Message}",
                    failure);
            }
        }
    }

    private static bool IsPackagedElsewhere(string library, string folder) =>
        FindIfPresent(OwnLibTorch.FileName(library)) is string packaged && Path.GetDirectoryName(packaged) != folder;

    /// <summary>
    /// oneDNN keeps 0.4 MB for each shape of bf16 product that it has met, by default for 1,024 of them, and packed
    /// batches bring new shapes all the time. cuDNN's attention, which libtorch prefers on new GPUs, would build a plan
    /// for each. Both are told through the C environment, where a user's own value stays.
    /// </summary>
    private static unsafe void SetDefaults()
    {
        var set = (delegate* unmanaged<byte*, byte*, int, int>)NativeLibrary.GetExport(
            NativeLibrary.GetMainProgramHandle(), "setenv");
        fixed (byte* dnn = "ONEDNN_PRIMITIVE_CACHE_CAPACITY\0"u8, ideep = "LRU_CACHE_CAPACITY\0"u8, limit = "96\0"u8)
        fixed (byte* cudnn = "TORCH_CUDNN_SDPA_DEPRIORITIZED\0"u8, yes = "1\0"u8)
        {
            _ = set(cudnn, yes, 0);
            _ = set(dnn, limit, 0);
            _ = set(ideep, limit, 0);
        }
    }

    /// <summary>The path of a library that this process has mapped.</summary>
    private static string? Loaded(string name) => File.ReadLines("/proc/self/maps")
        .Where(line => line.EndsWith("/" + name, StringComparison.Ordinal))
        .Select(line => line[line.IndexOf('/', StringComparison.Ordinal)..])
        .FirstOrDefault();

    private static string Packaged() => FindIfPresent("libtorch.so") ?? throw new DllNotFoundException(
        $"This build of Casp has no libtorch for this system. Run pip install 'torch=={OwnLibTorch.Release}.*' in a "
        + $"new Python environment, and name that in {OwnLibTorch.Variable}. On Linux, Casp needs an x64 processor.");

    private static string Find(string name) => FindIfPresent(name) ?? throw new DllNotFoundException(
        $"{name} is not in {AppContext.BaseDirectory}. On Linux, Casp needs an x64 processor and the packages "
        + "TorchSharp and libtorch-cpu-linux-x64.");

    private static string? FindIfPresent(string name)
    {
        string listed = AppContext.GetData("NATIVE_DLL_SEARCH_DIRECTORIES") as string ?? "";
        string[] folders =
        [
            .. listed.Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries),
            AppContext.BaseDirectory,
            Path.Combine(AppContext.BaseDirectory, "runtimes", "linux-x64", "native"),
        ];
        return folders.Select(folder => Path.Combine(folder, name)).FirstOrDefault(File.Exists);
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

        if (LoadPrivately(Bridge, bridge) is Exception failure)
        {
            throw Unloadable(path, failure);
        }
    }

    /// <summary>Loads a library from its bytes. Returns null, or else why that failed.</summary>
    private static Exception? LoadPrivately(string name, byte[] library)
    {
        // The temporary folder may be mounted noexec, so the user's own is the second choice.
        string[] parents = [Path.GetTempPath(), Environment.GetFolderPath(Environment.SpecialFolder.UserProfile)];
        Exception? failure = null;
        foreach (string parent in parents.Where(parent => parent.Length > 0))
        {
            try
            {
                LoadFrom(parent, name, library);
                return null;
            }
            catch (Exception e) when (e is DllNotFoundException or IOException or UnauthorizedAccessException)
            {
                failure ??= e;
            }
        }

        return failure;
    }

    /// <summary>
    /// Each process has its own copy, deleted once it is mapped, so two that start at once never meet.
    /// </summary>
    private static void LoadFrom(string parent, string name, byte[] library)
    {
        if (!OperatingSystem.IsLinux())
        {
            throw new PlatformNotSupportedException();
        }

        const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;
        DirectoryInfo folder = Directory.CreateDirectory(Path.Combine(parent, $".casp-{Guid.NewGuid():N}"), Private);
        try
        {
            string copy = Path.Combine(folder.FullName, name);
            File.WriteAllBytes(copy, library);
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
