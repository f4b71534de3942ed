using System.ComponentModel;
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Text.Json;
using Casp.Http;

namespace Casp.Servers;

/// <summary>llama.cpp's server, which takes new weights only by a restart. So Casp runs it, on loopback.</summary>
/// <param name="program">Its name or path.</param>
/// <param name="arguments">All but the model and the address.</param>
/// <param name="seconds">The time allowed for a start or a request.</param>
internal sealed class LlamaServer(string program, string[] arguments, double seconds) : IInferenceServer
{
    /// <summary>Runs a program until standard input ends, so that it does not outlive Casp even after a kill.</summary>
    private const string Leash =
        """exec 3<&0; "$@" & pid=$!; (read -r _ <&3; kill -9 $pid) >/dev/null 2>&1 & wait $pid""";

    /// <summary>A parser that reads nothing. The server's own fails a request whose bytes are not UTF-8.</summary>
    private const string NoParser = """{"parsers": [{"type": "epsilon"}], "rules": {}, "root": 0}""";

    private readonly JsonClient _http = new(null, new Secrets([]), seconds, "server.timeout_seconds");
    private Process? _process;
    private Uri _root = new("http://127.0.0.1");
    private string _complaint = "";

    public async Task Load(Publication weights, CancellationToken cancel)
    {
        Stop();
        Start(weights.Path);
        for (long start = Stopwatch.GetTimestamp(); !await IsUp(cancel).ConfigureAwait(false);)
        {
            if (_process!.HasExited || Stopwatch.GetElapsedTime(start).TotalSeconds > seconds)
            {
                await Task.Delay(100, cancel).ConfigureAwait(false);
                string why = Excerpt.Plain(_complaint, 300);
                throw new ServerException($"it did not start: {why}") { IsTransient = false };
            }

            await Task.Delay(20, cancel).ConfigureAwait(false);
        }
    }

    /// <summary>It has no key for stop ids. The model's own end a response, and the caller finds others.</summary>
    public async Task<TokenReply> Sample(TokenRequest request, Publication weights, CancellationToken cancel)
    {
        var body = new
        {
            prompt = request.Prompt,
            n_predict = request.MaxTokens,
            seed = request.Seed,
            temperature = request.Temperature,
            samplers = (string[])["temperature"],
            return_tokens = true,
            chat_parser = NoParser,
            n_probs = 1,
            post_sampling_probs = true,
            response_fields = (string[])["tokens", "completion_probabilities"],
        };
        string reply = await _http.Post(new Uri(_root, "completion"), body, cancel).ConfigureAwait(false);
        return ServerJson.Read(reply, "token ids", json =>
        {
            int[] ids = json.GetProperty("tokens").Each(id => id.GetInt32());
            JsonElement[] known = json.TryGetProperty("completion_probabilities", out var all) ? all.Each(e => e) : [];
            return ServerJson.Tokens(ids, Aligned(ids, known), null, weights);
        });
    }

    public Task Unload(Publication weights, CancellationToken cancel) => Task.CompletedTask;

    public void Dispose()
    {
        Stop();
        _http.Dispose();
    }

    /// <summary>
    /// A token that leaves a character unfinished has no entry, so the entries are matched by id. An id that
    /// has fewer entries than places could be matched wrongly, and gets no value.
    /// </summary>
    internal static double[] Aligned(int[] ids, JsonElement[] entries)
    {
        static double LogProb(JsonElement entry) => entry.GetProperty("prob").GetDouble() is > 0 and double chance
            ? Math.Log(chance)
            : double.NaN;

        ILookup<int, JsonElement> byId = entries.ToLookup(entry => entry.GetProperty("id").GetInt32());
        var logProbs = new double[ids.Length];
        foreach (IGrouping<int, int> places in ids.Index().GroupBy(each => each.Item, each => each.Index))
        {
            JsonElement[] own = [.. byId[places.Key]];
            foreach ((int i, int place) in places.Index())
            {
                logProbs[place] = own.Length == places.Count() ? LogProb(own[i]) : double.NaN;
            }
        }

        return logProbs;
    }

    private void Start(string model)
    {
        using (var free = new TcpListener(IPAddress.Loopback, 0))
        {
            free.Start();
            _root = new Uri($"http://{free.LocalEndpoint}");
        }

        string[] command = [program, .. arguments, "-m", model, "--host", "127.0.0.1", "--port", $"{_root.Port}"];
        command = OperatingSystem.IsWindows() ? command : ["/bin/sh", "-c", Leash, "sh", .. command];
        try
        {
            _process = Process.Start(new ProcessStartInfo(command[0], command[1..])
            {
                RedirectStandardInput = true,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            })!;
        }
        catch (Win32Exception e)
        {
            throw new ServerException($"it did not start: {e.Message}") { IsTransient = false };
        }

        _process.ErrorDataReceived += (_, line) => _complaint = line.Data is { Length: > 0 } text ? text : _complaint;
        _process.BeginErrorReadLine();
        _process.BeginOutputReadLine();
    }

    private async Task<bool> IsUp(CancellationToken cancel)
    {
        try
        {
            await _http.Get(new Uri(_root, "health"), cancel).ConfigureAwait(false);
            return true;
        }
        catch (ServerException)
        {
            return false;
        }
    }

    private void Stop()
    {
        _process?.Kill(entireProcessTree: true);
        _process?.StandardInput.Close();
        _process?.WaitForExit();
        _process?.Dispose();
        _process = null;
    }
}
