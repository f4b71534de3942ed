using System.Threading.Channels;
using Casp.Evaluation;
using Casp.Http;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;
using Polly;

namespace Casp.Endpoints;

/// <summary>Answers an evaluation's requests with a model behind an OpenAI-compatible server.</summary>
internal sealed class EndpointResponder(EndpointAddress address, Settings settings, Action<Notice> log) : IResponder
{
    /// <summary>Leaves room for any sample's number below 2^31, which is all that some servers take.</summary>
    private const ulong SeedRange = int.MaxValue - (1 << 20);

    private readonly List<string> _caveats = [];

    /// <summary>How the samples so far differ from those that a local model would give, a sentence each.</summary>
    public string[] Caveats => [.. _caveats];

    public TimeSpan FirstWait { get; init; } = TimeSpan.FromSeconds(1);

    public void Respond(
        IReadOnlyList<ResponseRequest> requests,
        double temperature,
        Action<Problem, int, Response> done,
        CancellationToken cancel)
    {
        var prompts = new RequestPrompts(settings, address.Api);
        foreach (string caveat in prompts.Omissions(requests.Select(request => request.Problem))
            .Concat(new StopStrings(settings.Rollout.Stop).Doubts))
        {
            Add(caveat);
        }

        // Notes travel with the responses, so that the caller hears of both on its own thread.
        var events = Channel.CreateUnbounded<Action>();
        void Note(Notice note) => events.Writer.TryWrite(() => log(note));
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        using var client = new CompletionClient(
            address, settings, prompts, Note, caveat => events.Writer.TryWrite(() => Add(caveat)));
        ResiliencePipeline retries = Backoff.Create(settings.Endpoint.Retries, FirstWait, Note);
        Exception? failure = null;

        async ValueTask Fetch(ResponseRequest batch, CancellationToken token)
        {
            try
            {
                // A server that ignores n sends fewer than were asked for.
                for (int next = 0; next < batch.Indices.Count;)
                {
                    int[] missing = [.. batch.Indices.Skip(next)];
                    ValueTask<Response[]> Ask(CancellationToken attempt) => new(
                        client.Sample(batch.Problem, missing.Length, temperature, Seed(batch, missing[0]), attempt));

                    Response[] responses = await retries.ExecuteAsync(Ask, token).ConfigureAwait(false);
                    next += responses.Length;

                    // Waiting for the caller keeps a fast server from running far ahead of a slow verifier.
                    var taken = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
                    events.Writer.TryWrite(() =>
                    {
                        foreach ((int index, Response response) in missing.Zip(responses))
                        {
                            done(batch.Problem, index, response);
                        }

                        taken.SetResult();
                    });
                    await taken.Task.WaitAsync(token).ConfigureAwait(false);
                }
            }
            catch (ServerException e)
            {
                Interlocked.CompareExchange(ref failure, Explain(e, batch.Problem), null);
                throw;
            }
        }

        Task work = Parallel.ForEachAsync(
            requests.SelectMany(Batches),
            new ParallelOptions
            {
                MaxDegreeOfParallelism = settings.Endpoint.Concurrency,
                CancellationToken = stop.Token,
            },
            Fetch);
        Task closed = work.ContinueWith(_ => events.Writer.Complete(), TaskScheduler.Default);
        try
        {
            CancellationToken toTheEnd = CancellationToken.None;
            foreach (Action handle in events.Reader.ReadAllAsync(toTheEnd).ToBlockingEnumerable(toTheEnd))
            {
                handle();
            }
        }
        finally
        {
            stop.Cancel();
            closed.Wait(CancellationToken.None);
        }

        cancel.ThrowIfCancellationRequested();
        if (failure is not null)
        {
            throw failure;
        }

        work.GetAwaiter().GetResult();
    }

    private void Add(string caveat)
    {
        if (!_caveats.Contains(caveat))
        {
            _caveats.Add(caveat);
            log(Notice.Warning(caveat));
        }
    }

    /// <summary>Runs of consecutive samples, because a server may seed its i-th choice with the seed plus i.</summary>
    private IEnumerable<ResponseRequest> Batches(ResponseRequest request) => request.Indices
        .Select((index, position) => (Index: index, Run: index - position))
        .GroupBy(sample => sample.Run, sample => sample.Index)
        .SelectMany(run => run.Chunk(settings.Endpoint.SamplesPerRequest))
        .Select(indices => request with { Indices = indices });

    /// <summary>Counts up from a seed of the problem's own, so that no two of its samples share one.</summary>
    private int Seed(ResponseRequest request, int index) => (int)(request.Seed(settings.Seed, 0) % SeedRange) + index;

    private Exception Explain(ServerException e, Problem problem)
    {
        string what = $"{address.Shown} failed on {problem.Label} with {e.Message.TrimEnd('.')}.";
        return e.IsTransient
            ? new IOException($"{what} Finished samples are saved; the same command goes on from them.")
            : new InputException(what + e.Status switch
            {
                401 or 403 => $" Put a valid key in the environment variable {settings.Endpoint.KeyVariable}.",
                < 400 or 404 or 405 => $" Check {Spelling.Of("--endpoint", "endpoint.url")}, "
                    + $"{Spelling.Of("--model", "model")} and endpoint.api.",
                _ => $" Check {Spelling.Of("--model", "model")}, rollout.max_tokens and, for a base model, "
                    + "endpoint.api.",
            });
    }
}
