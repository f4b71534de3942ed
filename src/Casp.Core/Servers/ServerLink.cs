using System.Diagnostics;
using Casp.Http;
using Casp.Recipes;
using Polly;

namespace Casp.Servers;

/// <summary>
/// Keeps one server on the published weights, and repeats what fails. A server that was away may have been started anew
/// with other weights, so it gets them again. Sampling is thread-safe; the rest is for when none is under way.
/// </summary>
internal sealed class ServerLink : IDisposable
{
    private readonly string _name;
    private readonly Func<CancellationToken, Task<IInferenceServer>> _open;
    private readonly ResiliencePipeline _retries;
    private readonly SemaphoreSlim _vacancies;
    private readonly SemaphoreSlim _loading = new(1);
    private IInferenceServer? _server;
    private Publication? _wanted;

    /// <summary>A new object each time that the server gets the wanted weights. Null while it may lack them.</summary>
    private object? _load;

    private long _lastNote;

    private ServerLink(
        string name, Func<CancellationToken, Task<IInferenceServer>> open, ServerSettings settings, Action<Notice> log)
    {
        (_name, _open, _vacancies) = (name, open, new SemaphoreSlim(settings.Concurrency));
        _retries = Backoff.Create(settings.Retries, TimeSpan.FromSeconds(1), note =>
        {
            // Many requests fail at once.
            long last = Interlocked.Exchange(ref _lastNote, Stopwatch.GetTimestamp());
            if (last == 0 || Stopwatch.GetElapsedTime(last).TotalSeconds > 1)
            {
                log(Notice.Warning($"{name} failed. {note.Text}"));
            }
        });
    }

    /// <summary>For vLLM or SGLang. Which of them it is, the server is asked when it is first needed.</summary>
    public static ServerLink At(string url, ServerSettings settings, Action<Notice> log)
    {
        string? key = settings.KeyVariable is string name
            ? Secrets.Checked(Environment.GetEnvironmentVariable(name), name)
            : null;
        string path = new Uri(url).GetLeftPart(UriPartial.Path).TrimEnd('/');
        var root = new Uri((path.EndsWith("/v1", StringComparison.Ordinal) ? path[..^3] : path) + "/");
        async Task<IInferenceServer> Open(CancellationToken cancel)
        {
            JsonClient Client() => new(
                key is null ? null : new("Bearer", key), new([key]), settings.TimeoutSeconds, "server.timeout_seconds");

            using JsonClient http = Client();
            string reply = await http.Get(new Uri(root, "v1/models"), cancel).ConfigureAwait(false);
            return ServerJson.Read(reply, "a list of models", IInferenceServer (json) =>
            {
                var model = json.GetProperty("data")[0];
                return model.GetProperty("owned_by").GetString() switch
                {
                    "vllm" => new VllmServer(Client(), root, model.GetProperty("id").ToString()),
                    "sglang" => new SglangServer(Client(), root),
                    "llamacpp" => throw new InputException(
                        $"{url} is a llama-server, which takes new weights only by a restart. Set rollout.server to "
                        + "llama-server, and Casp runs it."),
                    _ => throw new InputException($"{url} is neither vLLM nor SGLang, so Casp cannot send it weights."),
                };
            });
        }

        return new ServerLink(url, Open, settings, log);
    }

    /// <summary>For a llama-server with a slot for each of so many sequences, of up to so many tokens.</summary>
    public static ServerLink Running(
        string program, int sequences, int longest, int threads, ServerSettings settings, Action<Notice> log)
    {
        int slots = Math.Min(sequences, settings.Concurrency);
        string[] arguments =
            ["-np", $"{slots}", "-c", $"{slots * (longest + 8L)}", "-t", $"{threads}", .. settings.Arguments];
        Task<IInferenceServer> Open(CancellationToken _) =>
            Task.FromResult<IInferenceServer>(new LlamaServer(program, arguments, settings.TimeoutSeconds));

        return new ServerLink(program, Open, settings, log);
    }

    /// <summary>Has the server take new weights, and then drop the earlier ones.</summary>
    public async Task Publish(Publication weights, CancellationToken cancel)
    {
        Publication? earlier = _wanted;
        (_wanted, _load) = (weights, null);
        await Repeat(Loaded, cancel).ConfigureAwait(false);
        await Drop(earlier, cancel).ConfigureAwait(false);
    }

    /// <summary>Notes that another process has published these weights.</summary>
    public void Assume(Publication weights) => (_wanted, _load) = (weights, new object());

    /// <summary>Frees the server of the latest adapter, if it answers soon.</summary>
    public async Task Leave()
    {
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(5));
        await Drop(_load is null ? null : _wanted, patience.Token).ConfigureAwait(false);
    }

    public async Task<TokenReply> Sample(TokenRequest request, CancellationToken cancel)
    {
        await _vacancies.WaitAsync(cancel).ConfigureAwait(false);
        try
        {
            return await Repeat(token => SampleOnce(request, token), cancel).ConfigureAwait(false);
        }
        finally
        {
            _vacancies.Release();
        }
    }

    public void Dispose()
    {
        _server?.Dispose();
        _vacancies.Dispose();
        _loading.Dispose();
    }

    private async Task<TokenReply> SampleOnce(TokenRequest request, CancellationToken cancel)
    {
        object load = await Loaded(cancel).ConfigureAwait(false);
        try
        {
            return await _server!.Sample(request, _wanted!, cancel).ConfigureAwait(false);
        }
        catch (ServerException e) when (e is { Status: null or 502 or 503, IsTransient: true }
            || (_wanted!.IsAdapter && e.Message.Contains(_wanted.Name, StringComparison.Ordinal)))
        {
            Interlocked.CompareExchange(ref _load, null, load);
            throw new ServerException(e.Message);
        }
    }

    private async Task<object> Loaded(CancellationToken cancel)
    {
        await _loading.WaitAsync(cancel).ConfigureAwait(false);
        try
        {
            _server ??= await _open(cancel).ConfigureAwait(false);
            if (_load is object known)
            {
                return known;
            }

            await _server.Load(_wanted!, cancel).ConfigureAwait(false);
            return _load = new object();
        }
        finally
        {
            _loading.Release();
        }
    }

    private async Task<T> Repeat<T>(Func<CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        try
        {
            return await _retries.ExecuteAsync(token => new ValueTask<T>(work(token)), cancel).ConfigureAwait(false);
        }
        catch (ServerException e)
        {
            string what = $"{_name} failed: {e.Message.TrimEnd('.')}.";
            throw e.IsTransient ? new IOException(what) : new InputException(what);
        }
    }

    private async Task Drop(Publication? weights, CancellationToken cancel)
    {
        try
        {
            await (weights is null ? Task.CompletedTask : _server!.Unload(weights, cancel)).ConfigureAwait(false);
        }
        catch (Exception e) when (e is ServerException or OperationCanceledException)
        {
            // A server that was restarted no longer has them.
        }
    }
}
