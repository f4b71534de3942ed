using System.ComponentModel;
using System.Diagnostics;
using System.Text.Json;

namespace Casp.Verifiers.Code;

/// <summary>The real interpreter behind a name, a shim or a virtual environment, and the files that it needs.</summary>
/// <param name="Executable">The interpreter, with links resolved.</param>
/// <param name="Path">Its standard library and installed packages.</param>
/// <param name="Folders">What a sandbox must show of it.</param>
/// <param name="Libraries">The part of LD_LIBRARY_PATH that it uses.</param>
/// <param name="Bundles">The harness for each role, compiled by this interpreter.</param>
internal sealed record PythonInstall(
    string Executable, string[] Path, string[] Folders, string[] Libraries, Dictionary<string, byte[]> Bundles)
{
    public const string Warden = "warden";
    public const string Judge = "judge";
    public const string Syntax = "syntax";

    // In the order of their imports; the last of each has the main function.
    private static readonly Dictionary<string, string[]> Modules = new()
    {
        [Warden] = ["host", "preamble", "values", "runner", "meter", Warden],
        [Judge] = ["host", "preamble", "values", "remote", "asserts", "mbpp", "calls", Judge],
        [Syntax] = ["host", Syntax],
    };

    /// <summary>The interpreters to try, in order.</summary>
    public static string[] Names(string? named) => string.IsNullOrWhiteSpace(named) ? ["python3", "python"] : [named];

    /// <summary>
    /// How to run a built-in script. The working folder comes off the path first, so that a json.py of the user's is
    /// not imported.
    /// </summary>
    public static ProcessStartInfo StartInfo(string interpreter, string script) =>
        new(interpreter, ["-c", "import sys; sys.path[:] = [p for p in sys.path if p]\n" + EmbeddedText.Read(script)]);

    public static PythonInstall Find(string? named)
    {
        string? failure = null;
        foreach (string name in Names(named))
        {
            try
            {
                return Locate(name);
            }
            catch (Exception error) when (error is Win32Exception or IOException or JsonException)
            {
                string cause = error is Win32Exception ? "it cannot be started" : error.Message;
                failure ??= $"'{name}' is not usable: {cause}";
            }
        }

        throw new InputException(
            $"Checking code needs Python 3.8 or later, and {failure}. "
            + $"Install it, or name one with {Spelling.Set("code.python=PATH")}.");
    }

    private static PythonInstall Locate(string name)
    {
        using var python = new HarnessProcess(StartInfo(name, "locate.py"));
        var sources = Modules.ToDictionary(
            role => role.Key, role => role.Value.Select(module => new[] { module, EmbeddedText.Read(module + ".py") }));
        string reply = python.Exchange(JsonSerializer.SerializeToUtf8Bytes(sources));
        return JsonSerializer.Deserialize<PythonInstall>(reply.TrimEnd().Split('\n')[^1], JsonSerializerOptions.Web)
            ?? throw new IOException("it printed nothing");
    }
}
