using System.Collections.Concurrent;
using Casp.Endpoints;
using Casp.Evaluation;
using Casp.Http;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;
using Microsoft.Extensions.AI;
using Polly;

namespace Casp.Chat;

/// <summary>Answers an evaluation's requests with an <see cref="IChatClient"/>, one call for each sample.</summary>
internal sealed class ChatClientResponder(IChatClient client, Settings settings, Action<Notice> log) : IResponder
{
    /// <summary>Leaves room for any sample's number below 2^31, which is all that some providers take.</summary>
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
        CheckSettings(requests);

        // Notes travel with the responses, so that the caller hears of both on its own thread.
        using var events = new BlockingCollection<Action>();
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        void Post(Action handle) => events.Add(handle, CancellationToken.None);
        void OnCaveat(string caveat) => Post(() => Add(caveat));
        ResiliencePipeline retries =
            Backoff.Create(settings.Endpoint.Retries, FirstWait, note => Post(() => log(note)));
        var template = new ServerTemplate(new RequestPrompts(settings, EndpointApi.Chat), settings, OnCaveat);
        HashSet<Task> running = [];
        int unfinished = 0;

        void Start(ResponseRequest request, int index)
        {
            ChatOptions options = OptionsFor(request, index, temperature);
            Task<Response> sample = Task.Run(
                () => Sample(request.Problem, options, retries, template, OnCaveat, stop.Token), stop.Token);
            running.Add(sample.ContinueWith(_ => Post(() => Finish(request, index, sample)), TaskScheduler.Default));
            unfinished++;
        }

        void Finish(ResponseRequest request, int index, Task<Response> sample)
        {
            unfinished--;
            running.RemoveWhere(task => task.IsCompleted);
            done(request.Problem, index, sample.GetAwaiter().GetResult());
        }

        void HandleUntil(int most)
        {
            while (unfinished > most)
            {
                events.Take(cancel)();
            }
        }

        try
        {
            foreach (ResponseRequest request in requests)
            {
                foreach (int index in request.Indices)
                {
                    // A sample keeps its place until the caller has it, so a fast client waits for a slow verifier.
                    HandleUntil(settings.Endpoint.Concurrency - 1);
                    Start(request, index);
                }
            }

            HandleUntil(0);
        }
        finally
        {
            stop.Cancel();
            Task.WaitAll(running, CancellationToken.None);
        }
    }

    private void CheckSettings(IReadOnlyList<ResponseRequest> requests)
    {
        if (settings.Rollout.Distinct)
        {
            throw new InputException("A chat client cannot draw without replacement. Turn rollout.distinct off.");
        }

        if (settings.Prompt.Template is not null || settings.Prompt.Style == PromptStyle.Plain)
        {
            throw new InputException(
                "A chat client applies a template of its own. Leave out prompt.template and prompt.style.");
        }

        Add("Casp cannot turn off the sampling defaults of a chat client's provider, such as a top-k, a min-p or a "
            + "penalty on repetition. If it has any, they apply, and may lower pass@K.");
        if (settings.Prompt.Thinking is not null)
        {
            Add("The chat client gets prompt.thinking as a reasoning effort, which it may ignore.");
        }

        if (requests.Any(request => ChatMarkup.IsIn(request.Problem.Messages)))
        {
            Add("Some prompts are in a chat format already, and the chat client may wrap them a second time.");
        }

        foreach (string doubt in new StopStrings(settings.Rollout.Stop).Doubts)
        {
            Add(doubt);
        }
    }

    private ChatOptions OptionsFor(ResponseRequest request, int index, double temperature) => new()
    {
        ModelId = string.IsNullOrWhiteSpace(settings.Model) ? null : settings.Model,
        Temperature = (float)temperature,
        TopP = (float)settings.Rollout.TopP,
        TopK = settings.Rollout.TopK > 0 ? settings.Rollout.TopK : null,
        MaxOutputTokens = settings.Rollout.MaxTokens,
        StopSequences = settings.Rollout.Stop.Count > 0 ? [.. settings.Rollout.Stop] : null,

        // No two samples of a problem share a seed, so a cache does not take one for another.
        Seed = (long)(request.Seed(settings.Seed, 0) % SeedRange) + index,
        Reasoning = settings.Prompt.Thinking is bool thinking
            ? new ReasoningOptions { Effort = thinking ? ReasoningEffort.Medium : ReasoningEffort.None }
            : null,
    };

    private async Task<Response> Sample(
        Problem problem,
        ChatOptions options,
        ResiliencePipeline retries,
        ServerTemplate template,
        Action<string> onCaveat,
        CancellationToken cancel)
    {
        // A chat client has no way to show the prompt that it renders.
        static Task<ShownPrompt?> Show(Problem _) => Task.FromResult<ShownPrompt?>(null);

        try
        {
            ChatResponse reply = await retries.ExecuteAsync(token => Ask(problem, options, token), cancel)
                .ConfigureAwait(false);
            TurnStart start = await template.Start(problem, Show).ConfigureAwait(false);
            var stops = new StopStrings(settings.Rollout.Stop);
            return await new ResponseRestorer(stops, stopsSent: stops.All.Count > 0, onCaveat)
                .Restore(ChatReply.Read(reply, onCaveat), start, cutOff => template.OpensThought(problem, cutOff, Show))
                .ConfigureAwait(false);
        }
        catch (InputException e)
        {
            throw new InputException($"{problem.Label}: {e.Message}", e);
        }
        catch (ServerException e)
        {
            string what = $"The chat client failed on {problem.Label} with {e.Message.TrimEnd('.')}.";
            throw e.IsTransient
                ? new IOException($"{what} Finished samples are saved; the same evaluation goes on from them.")
                : new InputException(what);
        }
    }

    private async ValueTask<ChatResponse> Ask(Problem problem, ChatOptions options, CancellationToken cancel)
    {
        // Only supervised training shows the thoughts of earlier turns.
        IReadOnlyList<ChatMessage> messages = ChatMessages.ToChat(
            [.. settings.Prompt.Apply(problem.Messages).Select(turn => turn with { Reasoning = null })]);
        options.Tools = problem.Tools.Count > 0 ? [.. ChatMessages.ToolsToChat(problem.Tools)] : null;
        var timeout = TimeSpan.FromSeconds(settings.Endpoint.TimeoutSeconds);
        try
        {
            return await ChatCall.Send(client, messages, options, timeout, cancel).ConfigureAwait(false);
        }
        catch (ServerException e)
            when (ContextRefusal.Of(e) is { } full && !(full.Room <= 0 || full.Room >= options.MaxOutputTokens))
        {
            // Where the room is unknown there is no limit, and a server goes on to the end of the context.
            options.MaxOutputTokens = full.Room;
            return await ChatCall.Send(client, messages, options, timeout, cancel).ConfigureAwait(false);
        }
    }

    private void Add(string caveat)
    {
        if (!_caveats.Contains(caveat))
        {
            _caveats.Add(caveat);
            log(Notice.Warning(caveat));
        }
    }
}
