using System.Diagnostics;
using System.Net;
using System.Net.Http.Json;
using System.Net.Sockets;
using System.Text;
using System.Text.Json;

namespace Casp.Tests.Http;

/// <summary>llama.cpp's server or Ollama, on loopback with one exported model. Skips the test if absent.</summary>
internal sealed class RealServer : IDisposable
{
    public const string Model = "exported";

    private readonly string _program;
    private readonly TempFolder _home;
    private readonly Process _process;
    private readonly StringBuilder _log = new();
    private readonly int _port = FreePort();

    /// <summary><paramref name="flags"/> are further ones for llama-server.</summary>
    public RealServer(string program, string gguf, params string[] flags)
    {
        Programs.Find(program);
        _program = program;
        _home = new TempFolder();
        _process = Process.Start(program == "ollama"
            ? StartInfo(program, "serve")
            : StartInfo(
                program,
                ["-m", gguf, "--host", "127.0.0.1", "--port", $"{_port}", "-t", "1", "-c", "2048", .. flags]))!;
        _process.ErrorDataReceived += (_, line) => _log.AppendLine(line.Data);
        _process.BeginErrorReadLine();
        _process.BeginOutputReadLine();
        try
        {
            Assert.True(SpinWait.SpinUntil(() => _process.HasExited || Answers(program), TimeSpan.FromMinutes(1)));
            Assert.False(_process.HasExited, _process.HasExited ? _log.ToString() : "");
            if (program == "ollama")
            {
                // A second thread only waits for the first on a busy machine.
                File.AppendAllText(Path.ChangeExtension(gguf, "Modelfile"), "PARAMETER num_thread 1\n");
                Command created =
                    Command.Spawn(StartInfo(program, "create", Model, "-f", Path.ChangeExtension(gguf, "Modelfile")));
                Assert.True(created.Exit == 0, created.Error);
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public string Url => $"http://127.0.0.1:{_port}";

    /// <summary>The prompt that the server makes of a chat request with nothing but these messages.</summary>
    public string Prompt(object[] messages) => _program == "ollama"
        ? Post("/api/chat", new { model = Model, messages, stream = false, _debug_render_only = true })
            .GetProperty("_debug_info").GetProperty("rendered_template").ToString()
        : Post("/apply-template", new { messages }).GetProperty("prompt").ToString();

    public JsonElement Post(string path, object body)
    {
        using var http = new HttpClient();
        using var request = new HttpRequestMessage(HttpMethod.Post, Url + path) { Content = JsonContent.Create(body) };
        using HttpResponseMessage response = http.Send(request);
        using var reader = new StreamReader(response.Content.ReadAsStream());
        string text = reader.ReadToEnd();
        Assert.True(response.IsSuccessStatusCode, text);
        return JsonElement.Parse(text);
    }

    public void Dispose()
    {
        _process.Kill(entireProcessTree: true);
        _process.WaitForExit();
        _process.Dispose();
        _home.Dispose();
    }

    public static int FreePort()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }

    private ProcessStartInfo StartInfo(string program, params string[] args)
    {
        ProcessStartInfo start = Programs.StartInfo(program, args);
        start.Environment["HOME"] = _home.Root;
        start.Environment["OLLAMA_MODELS"] = _home.Path("models");
        start.Environment["OLLAMA_HOST"] = Url;

        // Whatever Ollama would fetch from its makers' hosts ends at its own port.
        start.Environment["OLLAMA_NO_CLOUD"] = "1";
        start.Environment["HTTPS_PROXY"] = Url;
        return start;
    }

    private bool Answers(string program)
    {
        using var http = new HttpClient();
        using var request = new HttpRequestMessage(HttpMethod.Get, Url + (program == "ollama" ? "" : "/health"));
        try
        {
            Thread.Sleep(100);
            using HttpResponseMessage response = http.Send(request);
            return response.IsSuccessStatusCode;
        }
        catch (HttpRequestException)
        {
            return false;
        }
    }
}
