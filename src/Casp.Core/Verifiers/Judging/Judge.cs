using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Http;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;
using Casp.Verifiers.Judging;
using Microsoft.Extensions.AI;
using Polly;

namespace Casp.Chat;

/// <summary>
/// Has a model score each response from 0 to 1 by a rubric. A response on which it gives no readable verdict is
/// <see cref="Verdict.Unscored"/>. Thread-safe.
/// </summary>
public sealed class Judge : IAsyncVerifier, IRecordedVerifier
{
    /// <summary>How often a model is asked before its verdict counts as unreadable.</summary>
    private const int Attempts = 3;

    private const int ReasonLength = 400;

    private readonly IChatClient _client;
    private readonly string _rubric;
    private readonly ChatOptions _options = new() { Temperature = 0 };

    // These depend on properties, which are set after the constructor has run.
    private readonly Lazy<SemaphoreSlim> _vacancies;
    private readonly Lazy<ResiliencePipeline> _retries;
    private readonly Lazy<VerdictCache> _cache;

    /// <summary>Creates a judge.</summary>
    /// <param name="client">The model that judges. Whoever made it disposes it.</param>
    /// <param name="rubric">Says what a good response is, and what deserves a score between 0 and 1.</param>
    public Judge(IChatClient client, string rubric)
    {
        ArgumentNullException.ThrowIfNull(client);
        _client = client;
        _rubric = string.IsNullOrWhiteSpace(rubric)
            ? throw new InputException("The judge's rubric is empty. Say in it what a good response is.")
            : rubric.ReplaceLineEndings("\n");
        _vacancies = new(() => new SemaphoreSlim(Concurrency));
        _retries = new(() => Backoff.Create(Retries, FirstWait, note => Log($"The judge failed. {note}")));
        _cache = new(() => new VerdictCache(CacheSize));
    }

    /// <summary>The least score that counts as <see cref="Verdict.Correct"/>. Default: 0.5.</summary>
    public double Threshold { get; init => field = Within(value, 0, 1, nameof(Threshold)); } = 0.5;

    /// <summary>Whether the model sees the <see cref="Problem.Answer"/>, where there is one. Default: true.</summary>
    public bool ShowsReference { get; init; } = true;

    /// <summary>
    /// Whether the model sees the response's thinking. If not, a response whose thinking never ends has no answer, and
    /// scores 0. Default: false.
    /// </summary>
    public bool ShowsThinking { get; init; }

    /// <summary>A copy of what is sent with each request, such as a model's id. Default: a temperature of 0.</summary>
    public ChatOptions Options
    {
        get => _options.Clone();
        init => _options = (value ?? throw new ArgumentNullException(nameof(value))).Clone();
    }

    /// <summary>The most requests that are under way at once, whoever calls the judge. Default: 16.</summary>
    public int Concurrency { get; init => field = Within(value, 1, 4096, nameof(Concurrency)); } = 16;

    /// <summary>How often a request is repeated after a passing failure, such as HTTP 503. Default: 6.</summary>
    public int Retries { get; init => field = Within(value, 0, 100, nameof(Retries)); } = 6;

    /// <summary>How long one request may take. Default: 10 minutes.</summary>
    public TimeSpan Timeout
    {
        get;
        init => field = Within(value, TimeSpan.FromMilliseconds(1), TimeSpan.FromDays(1), nameof(Timeout));
    } = TimeSpan.FromMinutes(10);

    /// <summary>How many verdicts are kept for equal requests. Default: 10,000.</summary>
    public int CacheSize { get; init => field = Within(value, 0, int.MaxValue, nameof(CacheSize)); } = 10_000;

    /// <summary>Hears of retries and unreadable verdicts, on any thread. Default: they are dropped.</summary>
    public Action<string> Log { get; init; } = _ => { };

    internal TimeSpan FirstWait { get; init; } = TimeSpan.FromSeconds(1);

    /// <inheritdoc/>
    /// <exception cref="IOException">The model could not be reached within the retries.</exception>
    /// <exception cref="InputException">Its provider refused the request.</exception>
    public async Task<Verdict> VerifyAsync(RewardRequest request, CancellationToken cancel)
    {
        ArgumentNullException.ThrowIfNull(request);
        Problem problem = request.Problem;
        if ((ShowsThinking ? request.Text : Thinking.Visible(problem, request.Text)) is not string response)
        {
            return new Verdict(false, "the thinking never ends");
        }

        string? reference = ShowsReference && problem.Answer.Length > 0 ? problem.Answer : null;
        var prompt = new JudgePrompt(_rubric, problem, response, reference);
        try
        {
            return await _cache.Value.Get(prompt.Key, () => Ask(prompt, problem, cancel), cancel).ConfigureAwait(false);
        }
        catch (ServerException e)
        {
            string what = $"The judge failed on {problem.Label} with {e.Message.TrimEnd('.')}.";
            throw e.IsTransient ? new IOException(what) : new InputException(what);
        }
    }

    void IRecordedVerifier.Describe(JsonObject record)
    {
        record["rubric"] = StoredFormat.Hash(_rubric);
        record["judge"] = _options.ModelId ?? _client.GetService<ChatClientMetadata>()?.DefaultModelId ?? "unnamed";
        record["set of chat options"] =
            StoredFormat.Hash(JsonSerializer.SerializeToNode(_options, AIJsonUtilities.DefaultOptions)!.ToJsonString());
        record["threshold"] = RecipeKey.Format(Threshold);
        record["reference answer"] = ShowsReference ? "shown" : "hidden";
        record["view of the thinking"] = ShowsThinking ? "shown" : "hidden";
    }

    private static T Within<T>(T value, T least, T most, string name)
        where T : IComparable<T> => value.CompareTo(least) >= 0 && value.CompareTo(most) <= 0
        ? value
        : throw new InputException($"The judge's {name} is {value}, but must be from {least} to {most}.");

    private async Task<Verdict> Ask(JudgePrompt prompt, Problem problem, CancellationToken cancel)
    {
        string fault = "";
        for (int attempt = 1; attempt <= Attempts; attempt++)
        {
            ChatResponse reply = await Send(prompt.Write(attempt), cancel).ConfigureAwait(false);
            if (!ChatCall.IsFinished(reply))
            {
                // A score of 0.9 that is cut short would read as 0.
                fault = "the judge's reply was cut off";
            }
            else if (JudgeReply.Read(reply.Text, prompt.Code) is { } read)
            {
                string reason = Excerpt.Plain(read.Explanation, ReasonLength);
                return new Verdict(read.Score >= Threshold, reason) { Reward = read.Score };
            }
            else
            {
                fault = $"the judge's verdict cannot be read: '{Excerpt.Plain(reply.Text, ReasonLength)}'";
            }
        }

        Log($"{problem.Label}: a response has no score after {Attempts} attempts, because {fault}.");
        return new Verdict(false, fault) { Unscored = true, IsMissing = true };
    }

    private async Task<ChatResponse> Send(Message[] prompt, CancellationToken cancel)
    {
        ChatMessage[] Turns() => [.. prompt.Select(turn => new ChatMessage(new ChatRole(turn.Role), turn.Content))];
        ValueTask<ChatResponse> Once(CancellationToken token) =>
            new(ChatCall.Send(_client, Turns(), _options, Timeout, token));

        // A request keeps its place while it waits to be repeated, so an overloaded service gets no more of them.
        await _vacancies.Value.WaitAsync(cancel).ConfigureAwait(false);
        try
        {
            return await _retries.Value.ExecuteAsync(Once, cancel).ConfigureAwait(false);
        }
        finally
        {
            _vacancies.Value.Release();
        }
    }
}
