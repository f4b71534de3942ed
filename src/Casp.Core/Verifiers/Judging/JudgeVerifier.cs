using Casp.Chat;
using Casp.Problems;
using Casp.Recipes;

namespace Casp.Verifiers.Judging;

/// <summary>The built-in verifier <c>judge</c>: a <see cref="Judge"/> on the server that a recipe names.</summary>
internal sealed class JudgeVerifier : IVerifier, IDisposable
{
    private readonly JudgeClient _client;
    private readonly IVerifier _judge;

    public JudgeVerifier(JudgeSettings settings, Action<Notice> log)
    {
        if (settings.Url is null || string.IsNullOrWhiteSpace(settings.Model)
            || string.IsNullOrWhiteSpace(settings.Rubric))
        {
            throw new InputException(
                "A judge needs judge.url (an OpenAI-compatible server), judge.model (the server's name for the model) "
                + "and judge.rubric (what a good response is).");
        }

        var address = new EndpointAddress(new() { Url = settings.Url, KeyVariable = settings.KeyVariable }, "judge");
        _client = address.Api == EndpointApi.Chat
            ? new JudgeClient(address, settings)
            : throw new InputException("judge.url names the completions API, but a judge needs that of chat.");
        _judge = new Judge(_client, settings.Rubric)
        {
            Threshold = settings.Threshold,
            ShowsReference = settings.ShowsReference,
            ShowsThinking = settings.ShowsThinking,
            Concurrency = settings.Concurrency,
            Retries = settings.Retries,
            CacheSize = settings.CacheSize,

            // The client keeps the time, since its message names the key.
            Timeout = TimeSpan.FromDays(1),
            Log = line => log(Notice.Warning(line)),
        };
    }

    public Verdict Verify(Problem problem, string response) => _judge.Verify(problem, response);

    public Verdict Verify(RewardRequest request) => _judge.Verify(request);

    public void Dispose() => _client.Dispose();
}
