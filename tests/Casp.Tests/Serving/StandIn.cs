using System.Text.Json;
using Casp.Models;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Tests.Serving;

/// <summary>
/// Answers as vLLM or SGLang does, with a real model and with their traps. A cache is keyed by the name and the salt
/// that a request gives, resetting it fails in silence, a key that is left out takes a truncating default, and a
/// request without a seed gets the same as any other.
/// </summary>
internal sealed class StandIn : IDisposable
{
    private const string Served = "served-model";

    private readonly string _kind;
    private readonly string _model;
    private readonly LoopbackServer _server;
    private readonly List<Policy> _opened = [];
    private readonly Dictionary<string, Policy> _cached = [];
    private Policy _weights;
    private bool _isPaused;

    public StandIn(string kind, string model)
    {
        (_kind, _model) = (kind, model);
        _weights = Open(model);
        _server = new LoopbackServer(request => Interfere(request) ?? Answer(request));
    }

    public string Url => _server.Url;

    public IEnumerable<Received> Requests => _server.Requests;

    public Dictionary<string, Policy> Adapters { get; } = [];

    /// <summary>One of <c>raw</c>, <c>deaf</c>, <c>greedy</c> and <c>unseeded</c>; or null.</summary>
    public string? Fault { get; init; }

    /// <summary>May answer in the server's place.</summary>
    public Func<Received, Reply?> Interfere { get; set; } = _ => null;

    public static bool IsSampling(Received request) => request.Target is "/v1/completions" or "/generate";

    /// <summary>Forgets all that it was sent.</summary>
    public void Restart()
    {
        Adapters.Clear();
        _cached.Clear();
        _weights = Open(_model);
    }

    public void Dispose()
    {
        _server.Dispose();
        _opened.ForEach(policy => policy.Dispose());
    }

    private static Reply Json(object body, int status = 200) => new(status, JsonSerializer.Serialize(body));

    private static Reply Error(int status, string message) => Json(new { error = new { message } }, status);

    private static string? Text(JsonElement owner, string name) =>
        owner.TryGetProperty(name, out JsonElement value) ? value.GetString() : null;

    private static double Number(JsonElement owner, string name, double usual) =>
        owner.TryGetProperty(name, out JsonElement value) ? value.GetDouble() : usual;

    private Policy Open(string path)
    {
        var settings = new Settings { Model = Fault == "deaf" ? _model : path, Dtype = Precision.Fp32, Threads = 1 };
        var folder = ModelFolder.Of(settings, _ => { });
        _opened.Add(new Policy(folder, settings, folder.Adapter));
        _opened[^1].Load(training: false, 0, 512, _ => { });
        return _opened[^1];
    }

    private Reply Answer(Received request)
    {
        JsonElement body = request.Method == "GET" ? default : request.Json;
        switch (_kind, request.Target)
        {
            case (_, "/v1/models"):
                return Json(new { data = new[] { new { id = Served, owned_by = _kind } } });
            case ("vllm", "/v1/load_lora_adapter") or ("sglang", "/load_lora_adapter"):
                return Adapters.TryAdd(Text(body, "lora_name")!, Open(Text(body, "lora_path")!))
                    ? _kind == "vllm" ? new Reply(200, "Success") : Json(new { success = true })
                    : Error(400, "The adapter has already been loaded.");
            case ("vllm", "/v1/unload_lora_adapter") or ("sglang", "/unload_lora_adapter"):
                return Adapters.Remove(Text(body, "lora_name")!) ? new Reply(200, "Success") : Error(404, "Not found");
            case ("vllm", "/pause?mode=wait" or "/resume"):
                _isPaused = request.Target != "/resume";
                return Json(new { status = _isPaused ? "paused" : "resumed" });
            case ("vllm", "/collective_rpc") when _isPaused && Text(body, "method") == "reload_weights":
                _weights = Open(Text(body.GetProperty("kwargs"), "weights_path")!);
                return Json(new { results = new object?[1] });
            case ("vllm", "/reset_prefix_cache"):
                return new Reply(200, "");
            case ("sglang", "/update_weights_from_disk"):
                _weights = Open(Text(body, "model_path")!);
                _cached.Clear();
                return Json(new { success = true });
            case ("vllm", "/v1/completions") when !_isPaused:
                return Complete(body);
            case ("sglang", "/generate"):
                return Generate(body);
            default:
                return Error(404, "Not Found");
        }
    }

    private Reply Complete(JsonElement body)
    {
        string name = Text(body, "model")!;
        if (Find(name, Text(body, "cache_salt")) is not Policy policy)
        {
            return Error(404, $"The model `{name}` does not exist.");
        }

        (int[] ids, double[] logProbs, string reason) =
            Draw(policy, body.GetProperty("prompt"), body, "max_tokens", "seed");
        var choice = new { token_ids = ids, logprobs = new { token_logprobs = logProbs }, finish_reason = reason };
        return Json(new { choices = new[] { choice } });
    }

    private Reply Generate(JsonElement body)
    {
        string name = Text(body, "lora_path") ?? Served;
        if (Find(name, null) is not Policy policy)
        {
            return Error(400, $"Got LoRA adapter that has never been loaded: {name}");
        }

        JsonElement keys = body.GetProperty("sampling_params");
        (int[] ids, double[] logProbs, string type) =
            Draw(policy, body.GetProperty("input_ids"), keys, "max_new_tokens", "sampling_seed");
        IEnumerable<object?[]> tokens = ids.Zip(logProbs, object?[] (id, logProb) => [logProb, id, null]);
        return Json(new { meta_info = new { output_token_logprobs = tokens, finish_reason = new { type } } });
    }

    private Policy? Find(string name, string? salt) =>
        (name == Served ? _weights : Adapters.GetValueOrDefault(name)) is Policy now
            ? _cached[name + salt] = _cached.GetValueOrDefault(name + salt, now)
            : null;

    private (int[], double[], string) Draw(
        Policy policy, JsonElement prompt, JsonElement keys, string limit, string seed)
    {
        var rollout = new RolloutSettings
        {
            Temperature = Number(keys, "temperature", 0.7),
            TopP = Number(keys, "top_p", 0.5),
            TopK = Fault == "greedy" ? 1 : Math.Max(0, (int)Number(keys, "top_k", 1)),
        };
        var draw = new Draw(Fault == "unseeded" ? 42 : (ulong)Number(keys, seed, 42), (int)Number(keys, limit, 16));
        int[] stops = [.. policy.Format.StopIds, .. keys.GetProperty("stop_token_ids").Deserialize<int[]>()!];
        Episode? drawn = null;
        new Sampler(policy.Model, stops, rollout)
            .Sample([new(prompt.Deserialize<int[]>()!, [draw])], (_, _, e) => drawn = e);
        double[] logProbs =
            Experience.LogProbs(Fault == "raw" ? new Scorer(policy.Model).Score([drawn!])[0] : drawn!.Tokens);
        return (drawn!.Ids, logProbs, drawn.Finished ? "stop" : "length");
    }
}
