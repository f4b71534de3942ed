using System.Text.Json;
using Casp.Recipes;
using Casp.Verifiers.Code;

namespace Casp.Tools;

/// <summary>The built-in tool that runs a model's Python program, each time in a new sandbox.</summary>
internal static class SandboxTool
{
    public static TextTool Open(CodeOptions options)
    {
        var sandbox = Sandbox.Open(options);
        return TextTool.OfOneString(
            ToolSource.Sandbox,
            "Runs a Python program and returns what it prints. Nothing is kept between calls.",
            "code",
            "The program.",
            (code, cancel) => Run(sandbox, code, cancel));
    }

    private static string Run(Sandbox sandbox, string code, CancellationToken cancel)
    {
        using HarnessProcess warden = sandbox.Start(PythonInstall.Warden);
        warden.Receive("K");
        string[] sources = [code];
        warden.Send('P', JsonSerializer.SerializeToUtf8Bytes(new { sources, prompt = "", preamble = false }));
        warden.Send('I', []);
        using CancellationTokenRegistration stop = cancel.Register(warden.Abandon);
        Frame error = warden.Receive("ES");
        string output = error.Kind == 'E' ? warden.Receive("O").Text.TrimEnd() : "";
        if (error.Data.Length > 0)
        {
            string before = output.Length > 0 ? $"\nBefore that, it printed:\n{output}" : "";
            throw new InputException(error.Text + before);
        }

        return output.Length > 0 ? output : "The program printed nothing.";
    }
}
