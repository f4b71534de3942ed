using System.Net.Http.Headers;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Casp.Http;

namespace Casp.Runs.Tracking;

/// <summary>A metric's value in a step, and when it was known, in milliseconds since 1970.</summary>
internal sealed record TrackedValue(string Name, double Value, int Step, long Time)
{
    /// <summary>Whether this process measured it, so that the server cannot have it yet.</summary>
    public bool IsNew { get; init; }
}

/// <summary>The few routes of MLflow's REST API that logging a run needs.</summary>
internal sealed partial class MlflowApi : IDisposable
{
    /// <summary>The server's limits on a request.</summary>
    public const int MostMetrics = 1000;
    private const int MostParameters = 100, LongestParameter = 500, LongestName = 250;

    /// <summary>The tag by which a resumed run finds its record.</summary>
    private const string IdTag = "casp_run_id";

    private readonly string _root;
    private readonly JsonClient _http;

    /// <summary>The credentials come from the variables that MLflow's own client reads.</summary>
    public MlflowApi(string url)
    {
        const string Token = "MLFLOW_TRACKING_TOKEN";
        string? token = Secrets.Checked(Environment.GetEnvironmentVariable(Token), Token);
        string? user = Environment.GetEnvironmentVariable("MLFLOW_TRACKING_USERNAME");
        string? password = Environment.GetEnvironmentVariable("MLFLOW_TRACKING_PASSWORD");
        string? basic = string.IsNullOrEmpty(user) || string.IsNullOrEmpty(password)
            ? null
            : Convert.ToBase64String(Encoding.UTF8.GetBytes($"{user}:{password}"));
        AuthenticationHeaderValue? login =
            basic is not null ? new("Basic", basic) : token is not null ? new("Bearer", token) : null;
        _root = new Uri(url).GetLeftPart(UriPartial.Path).TrimEnd('/') + "/api/2.0/mlflow/";
        _http = new JsonClient(login, new Secrets([token, password, basic]), seconds: 30);
    }

    public static long Now => DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();

    /// <summary>The id of the experiment with this name, which is created if need be.</summary>
    public async Task<string> Experiment(string name, CancellationToken cancel)
    {
        try
        {
            var route = new Uri($"{_root}experiments/get-by-name?experiment_name={Uri.EscapeDataString(name)}");
            string reply = await _http.Get(route, cancel).ConfigureAwait(false);
            return Read(reply, all => Text(all["experiment"], "experiment_id"));
        }
        catch (ServerException e) when (e.Status == 404)
        {
            string reply = await Post("experiments/create", new { name }, cancel).ConfigureAwait(false);
            return Read(reply, all => Text(all, "experiment_id"));
        }
    }

    /// <summary>The server's id for one of Casp's runs, and its last step. Null if it has no record.</summary>
    public async Task<(string Id, int Step, bool HasEnded)?> Find(
        string experiment, string runId, CancellationToken cancel)
    {
        var search = new { experiment_ids = new[] { experiment }, filter = $"tags.{IdTag} = '{runId}'" };
        return Read(await Post("runs/search", search, cancel).ConfigureAwait(false), (string, int, bool)? (all) =>
        {
            if (all["runs"]?.AsArray().FirstOrDefault() is not JsonNode run)
            {
                return null;
            }

            IEnumerable<int> steps = (run["data"]?["metrics"]?.AsArray() ?? [])
                .Select(metric => int.TryParse(metric?["step"]?.ToString(), out int step) ? step : 0);
            return (Text(run["info"], "run_id"), steps.Append(0).Max(), Text(run["info"], "status") != "RUNNING");
        });
    }

    public async Task<string> Create(string experiment, string runId, string name, CancellationToken cancel)
    {
        var run = new
        {
            experiment_id = experiment,
            run_name = name,
            start_time = Now,
            tags = new[] { new { key = IdTag, value = runId } },
        };
        string reply = await Post("runs/create", run, cancel).ConfigureAwait(false);
        return Read(reply, all => Text(all["run"]?["info"], "run_id"));
    }

    public async Task LogParameters(string run, Dictionary<string, string> parameters, CancellationToken cancel)
    {
        foreach (KeyValuePair<string, string>[] chunk in parameters.Chunk(MostParameters))
        {
            var list = chunk.Select(p => new { key = p.Key, value = Excerpt.Plain(p.Value, LongestParameter) });
            await Post("runs/log-batch", new { run_id = run, @params = list }, cancel).ConfigureAwait(false);
        }
    }

    public Task LogMetrics(string run, IEnumerable<TrackedValue> values, CancellationToken cancel)
    {
        var metrics = values.Select(each =>
            new { key = Allowed(each.Name), value = each.Value, step = each.Step, timestamp = each.Time });
        return Post("runs/log-batch", new { run_id = run, metrics }, cancel);
    }

    /// <summary>Takes one of MLflow's words: RUNNING, FINISHED, KILLED or FAILED.</summary>
    public Task SetStatus(string run, string status, CancellationToken cancel) =>
        Post("runs/update", new { run_id = run, status, end_time = status == "RUNNING" ? (long?)null : Now }, cancel);

    public void Dispose() => _http.Dispose();

    /// <summary>A reward's parts may have any name, but the server refuses a whole batch for an odd one.</summary>
    private static string Allowed(string name) =>
        Forbidden().Replace(name[..Math.Min(name.Length, LongestName)], "_");

    private static string Text(JsonNode? owner, string name) => owner?[name]?.ToString() ?? throw new JsonException();

    private static T Read<T>(string reply, Func<JsonNode, T> read)
    {
        try
        {
            return read(JsonNode.Parse(reply) ?? throw new JsonException());
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException or ArgumentException)
        {
            throw new ServerException("a reply that is not MLflow's");
        }
    }

    private Task<string> Post(string route, object body, CancellationToken cancel) =>
        _http.Post(new Uri(_root + route), body, cancel);

    [GeneratedRegex(@"[^\p{L}0-9_./ -]|(?<=/)[./]|/\z")]
    private static partial Regex Forbidden();
}
