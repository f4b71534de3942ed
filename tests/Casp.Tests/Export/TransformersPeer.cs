using System.Diagnostics;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Casp.Tests.Export;

/// <summary>
/// One Python process with transformers and PEFT for all the tests of a class, since importing them takes longer than
/// the tests. <c>transformers_peer.py</c> has the calls.
/// </summary>
public sealed class TransformersPeer : IDisposable
{
    private const string Variable = "CASP_TRANSFORMERS_PYTHON";

    private readonly Process? _process;
    private readonly Task<string>? _errors;

    public TransformersPeer()
    {
        if (Environment.GetEnvironmentVariable(Variable) is not { Length: > 0 } python)
        {
            return;
        }

        string script = Repository.Path("tests/Casp.Tests/Export/transformers_peer.py");
        var start = new ProcessStartInfo(python, ["-B", script])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        start.Environment["HF_HUB_OFFLINE"] = "1";
        _process = Process.Start(start)!;
        _errors = _process.StandardError.ReadToEndAsync();
    }

    /// <summary>Skips the calling test if there is no such Python.</summary>
    public void Require() => Skip.If(_process is null, $"Set {Variable} to a Python with transformers and PEFT.");

    public T Call<T>(string name, object arguments)
    {
        JsonNode request = JsonSerializer.SerializeToNode(arguments)!;
        request["call"] = name;
        _process!.StandardInput.WriteLine(request.ToJsonString());
        Task<string?> line = _process.StandardOutput.ReadLineAsync();
        if (!line.Wait(TimeSpan.FromMinutes(5)) || line.Result is null)
        {
            _process.Kill(entireProcessTree: true);
            Assert.Fail("Python gave no answer: " + _errors!.Result);
        }

        JsonNode reply = JsonNode.Parse(line.Result)!;
        Assert.True(reply["error"] is null, $"{reply["error"]}");
        return reply["value"].Deserialize<T>()!;
    }

    public void Dispose()
    {
        _process?.Kill(entireProcessTree: true);
        _process?.WaitForExit();
        _process?.Dispose();
    }
}
