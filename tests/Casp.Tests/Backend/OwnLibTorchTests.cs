using System.Diagnostics;
using Casp.Backend;

namespace Casp.Tests.Backend;

public sealed class OwnLibTorchTests : IDisposable
{
    private const string Package = "env/lib/python3.12/site-packages/torch";

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("env")]
    [InlineData("env/lib/python3.12/site-packages")]
    [InlineData(Package)]
    [InlineData(Package + "/lib/")]
    public void An_environment_or_any_of_its_usual_folders_leads_to_the_libraries(string named)
    {
        Install(Package, "2.10.0+cu128");
        Install("env/lib/python3.10/site-packages/torch", "2.4.1");

        Assert.Equal(
            new OwnLibTorch(Path.GetFullPath(_folder.Path(Package + "/lib")), "2.10.0+cu128"),
            OwnLibTorch.Find(_folder.Path(named)));
    }

    [SkippableFact]
    public void The_links_in_condas_torch_folder_are_followed()
    {
        Skip.IfNot(OperatingSystem.IsLinux());
        Install(Package, "2.10.0");
        File.Move(_folder.Path(Package + "/lib/libtorch.so"), _folder.Path("env/lib/libtorch.so"));
        File.CreateSymbolicLink(_folder.Path(Package + "/lib/libtorch.so"), "../../../../libtorch.so");

        Assert.Equal(new OwnLibTorch(_folder.Path("env/lib"), "2.10.0"), OwnLibTorch.Find(_folder.Path(Package)));
    }

    [Theory]
    [InlineData("2.1.0")]
    [InlineData("2.11.0+cu130")]
    public void Another_release_is_refused_before_it_is_loaded(string version)
    {
        Install(Package, version);
        _folder.Write("libtorch/lib/" + OwnLibTorch.FileName("torch"), "");
        _folder.Write("libtorch/build-version", version + "\n");

        Assert.Contains($"is {version}. Casp needs 2.10", Refusal("env"));
        Assert.Contains($"is {version}. Casp needs 2.10", Refusal("libtorch"));
    }

    [Fact]
    public void A_path_without_libtorch_is_refused()
    {
        Assert.Contains("is not a folder", Refusal("absent"));
        Assert.Contains("holds no", Refusal(""));
    }

    [Fact]
    public void The_release_is_the_packaged_one() => Assert.True(OwnLibTorch.Fits(TorchSharp.torch.__version__));

    /// <summary>A link would be the packaged file to the loader, and so would prove nothing.</summary>
    [SkippableFact]
    public void A_copy_with_the_marker_of_pips_build_is_used_in_place_of_the_packaged_one()
    {
        SlowTests.Mark();
        // The first stands in for the real one only while linking, which is then quick.
        Compile("libtorch_cpu.so", "");
        Compile(
            "libtorch.so",
            "void _ZSt21ios_base_library_initv(void) {}",
            "-Wl,--no-as-needed,-rpath,$ORIGIN",
            _folder.Path(Package + "/lib/libtorch_cpu.so"));
        string packaged = Path.Combine(AppContext.BaseDirectory, "runtimes", "linux-x64", "native");
        foreach (string file in ((string[])["libtorch_cpu.so", "libc10.so", "libgomp*"])
            .SelectMany(name => Directory.GetFiles(packaged, name)))
        {
            File.Copy(file, _folder.Path($"{Package}/lib/{Path.GetFileName(file)}"), overwrite: true);
        }

        Command doctor = Spawn("doctor", "--dtype", "fp32", "--set", "threads=1");

        Assert.True(doctor.Exit == 0, doctor.Out + doctor.Error);
        Assert.Contains($"2.10.0 from {_folder.Path(Package)}/lib\n", doctor.Out);
    }

    [SkippableTheory]
    [InlineData("unsigned long aoti_torch_abi_version(void) { return 0x020b01UL << 40; }", "is 2.11.1. Casp needs")]
    [InlineData("", "too old to state its version")]
    [InlineData("extern int absent; int get(void) { return absent; }", "undefined symbol: absent")]
    public void A_library_that_does_not_fit_is_refused_without_a_crash(string source, string message)
    {
        Compile("libtorch.so", source);

        Command command = Spawn("--version");

        Assert.Equal(2, command.Exit);
        Assert.Contains(message, command.Error);
    }

    private void Install(string package, string version)
    {
        _folder.Write($"{package}/lib/{OwnLibTorch.FileName("torch")}", "");
        _folder.Write($"{package}/version.py", $"__all__ = ['__version__']\n__version__ = '{version}'\n");
    }

    private string Refusal(string named) =>
        Assert.Throws<InputException>(() => OwnLibTorch.Find(_folder.Path(named))).Message;

    private void Compile(string name, string source, params string[] flags)
    {
        Skip.IfNot(OperatingSystem.IsLinux());
        string input = _folder.Write("source.c", source), output = _folder.Write($"{Package}/lib/{name}", "");
        Command compiler = Command.Spawn(
            Programs.StartInfo("cc", ["-shared", "-fPIC", $"-Wl,-soname,{name}", "-o", output, input, .. flags]));
        Assert.True(compiler.Exit == 0, compiler.Error);
    }

    private Command Spawn(params string[] args)
    {
        ProcessStartInfo start = Command.StartInfo(args);
        start.Environment[OwnLibTorch.Variable] = _folder.Path("env");
        return Command.Spawn(start);
    }
}
