using System.ComponentModel;
using System.Diagnostics;
using Casp.Verifiers.Code;
using Casp.Verifiers.Command;

namespace Casp.Verifiers.Python;

/// <summary>Starts <c>functions.py</c>, which runs a user's reward functions, tools or environments.</summary>
internal static class FunctionHost
{
    /// <param name="python">The interpreter, if the user has named one.</param>
    /// <param name="purpose">What needs Python, for the error if there is none.</param>
    /// <param name="key">The recipe key that names the interpreter.</param>
    /// <param name="launch">Starts the process.</param>
    public static T Launch<T>(string? python, string purpose, string key, Func<ProcessStartInfo, T> launch)
    {
        string[] interpreters = PythonInstall.Names(python);
        Win32Exception? failure = null;
        foreach (string interpreter in interpreters)
        {
            try
            {
                ProcessStartInfo start = PythonInstall.StartInfo(interpreter, "functions.py");
                start.Environment["PYTHONIOENCODING"] = "utf-8";
                return launch(start);
            }
            catch (Win32Exception error)
            {
                failure = error;
            }
        }

        throw new InputException(
            $"{purpose} need Python, and '{interpreters[^1]}' cannot be started. Install it, or name it "
            + $"with {Spelling.Set(key + "=PATH")}.",
            failure!);
    }

    /// <param name="modules">In the order of their imports. The last one serves the requests.</param>
    /// <param name="setup">What that one is given first.</param>
    public static byte[] FirstLine(string[] modules, object setup) => RewardProtocol.Line(
        new { modules = modules.Select(module => new[] { module, EmbeddedText.Read(module + ".py") }), setup });
}
