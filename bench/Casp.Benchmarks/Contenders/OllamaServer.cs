using System.Diagnostics;
using System.Net;
using System.Net.Http.Json;
using System.Net.Sockets;
using System.Text.Json;
using Casp.Backend.Cpu;

namespace Casp.Benchmarks.Contenders;

/// <summary>
/// Ollama on loopback, with one GGUF file and a home of its own. It picks a build of llama.cpp's kernels that fits the
/// processor, which LLamaSharp does less well.
/// </summary>
internal sealed class OllamaServer : IDisposable
{
    private readonly DirectoryInfo _home = Directory.CreateTempSubdirectory("casp-ollama-");
    private readonly HttpClient _http =
        new(new HttpClientHandler { UseProxy = false }) { Timeout = TimeSpan.FromHours(1) };
    private readonly Dictionary<string, string> _variables;
    private readonly Process _server;
    private readonly int _context;

    /// <summary>Serves so many sequences at once, of up to <paramref name="context"/> tokens each.</summary>
    public OllamaServer(string gguf, int sequences, int context, bool flash)
    {
        using (var listener = new TcpListener(IPAddress.Loopback, 0))
        {
            listener.Start();
            _http.BaseAddress = new Uri($"http://{listener.LocalEndpoint}");
        }

        _context = context;
        _variables = new()
        {
            ["HOME"] = _home.FullName,
            ["OLLAMA_MODELS"] = Path.Combine(_home.FullName, "models"),
            ["OLLAMA_HOST"] = _http.BaseAddress.ToString(),
            ["OLLAMA_NUM_PARALLEL"] = $"{sequences}",
            ["OLLAMA_FLASH_ATTENTION"] = flash ? "1" : "0",
            ["OLLAMA_KEEP_ALIVE"] = "-1",

            // Whatever Ollama would fetch from its makers' hosts ends at its own port.
            ["OLLAMA_NO_CLOUD"] = "1",
            ["HTTPS_PROXY"] = _http.BaseAddress.ToString(),
        };
        _server = Start("serve");
        string modelfile = Path.Combine(_home.FullName, "Modelfile");
        File.WriteAllText(modelfile, $"FROM {gguf}\n");
        if (!SpinWait.SpinUntil(() => Succeeds("list"), TimeSpan.FromMinutes(1))
            || !Succeeds("create", "peer", "-f", modelfile))
        {
            Dispose();
            throw new InputException($"Ollama did not start, or did not take {gguf}.");
        }
    }

    public static bool IsAvailable => (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
        .Any(folder => File.Exists(Path.Combine(folder, OperatingSystem.IsWindows() ? "ollama.exe" : "ollama")));

    /// <summary>The kernels that its log says it has chosen.</summary>
    public string Library { get; private set; } = "unknown";

    /// <summary>
    /// Samples a response to each prompt, all at once. Ollama's slots cannot share a prompt, so they read theirs before
    /// the clock starts. It keeps its usual top-k of 40, without which it sorts the whole vocabulary.
    /// </summary>
    public (int Tokens, double Seconds) Sample(IReadOnlyList<(string Prompt, int Seed)> draws, int maxTokens)
    {
        int All(int limit) =>
            Task.WhenAll(draws.Select(each => DrawAsync(each.Prompt, each.Seed, limit))).Await().Sum();
        All(1);
        int tokens = 0;
        double seconds = Clock.Time(() => tokens = All(maxTokens));
        return (tokens, seconds);
    }

    public void Dispose()
    {
        _server.Kill(entireProcessTree: true);
        _server.WaitForExit();
        _server.Dispose();
        _http.Dispose();
        _home.Delete(recursive: true);
    }

    private async Task<int> DrawAsync(string prompt, int seed, int limit)
    {
        var options = new
        {
            seed,
            num_predict = limit,
            num_ctx = _context,
            num_thread = Threads.Count,
            num_gpu = 0,
            temperature = 1,
            top_p = 1,
            repeat_penalty = 1,
        };
        using HttpResponseMessage response = await _http.PostAsJsonAsync(
            "/api/generate", new { model = "peer", prompt, raw = true, stream = false, options });
        string reply = await response.Content.ReadAsStringAsync();
        return response.IsSuccessStatusCode
            ? JsonElement.Parse(reply).GetProperty("eval_count").GetInt32()
            : throw new InputException($"Ollama answered: {reply}");
    }

    private bool Succeeds(params string[] arguments)
    {
        using Process process = Start(arguments);
        process.WaitForExit();
        return process.ExitCode == 0;
    }

    private Process Start(params string[] arguments)
    {
        var start = new ProcessStartInfo("ollama", arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach ((string name, string value) in _variables)
        {
            start.Environment[name] = value;
        }

        Process process = Process.Start(start)!;
        process.ErrorDataReceived += (_, line) => Library =
            line.Data?.Split("loaded CPU backend from ") is [_, string path] ? Path.GetFileName(path) : Library;
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
        return process;
    }
}
