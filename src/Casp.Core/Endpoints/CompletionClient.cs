using System.Collections.Concurrent;
using Casp.Evaluation;
using Casp.Http;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;

namespace Casp.Endpoints;

/// <summary>Asks a server for samples, and learns from its refusals which dialect it speaks. Thread-safe.</summary>
/// <param name="address">The server.</param>
/// <param name="settings">The recipe's.</param>
/// <param name="prompts">Writes what the model reads.</param>
/// <param name="log">Hears notes.</param>
/// <param name="onCaveat">Hears, perhaps repeatedly, how the samples differ from those of a local model.</param>
internal sealed class CompletionClient(
    EndpointAddress address, Settings settings, RequestPrompts prompts, Action<Notice> log, Action<string> onCaveat)
    : IDisposable
{
    private readonly JsonClient _http =
        new(address.Authorization, address.Secrets, settings.Endpoint.TimeoutSeconds, "endpoint.timeout_seconds");

    private readonly ConcurrentDictionary<Problem, int?> _room = [];
    private readonly ServerTemplate _template = new(prompts, settings, onCaveat);
    private Dialect _dialect = new() { Stops = settings.Rollout.Stop.Count > 0 };

    /// <summary>Between one and <paramref name="count"/> responses.</summary>
    /// <exception cref="ServerException">None could be had.</exception>
    public async Task<Response[]> Sample(
        Problem problem, int count, double temperature, int seed, CancellationToken cancel)
    {
        Dialect known = _dialect;
        Dialect dialect = known;
        ServerException? notFound = null;
        int? limit = _room.GetValueOrDefault(problem, settings.Rollout.MaxTokens);
        while (true)
        {
            int asked = dialect.OneAtATime ? 1 : count;
            Uri route = address.Routes[dialect.Route];
            try
            {
                string reply = await _http.Post(route, Body(problem, asked, temperature, seed, limit, dialect), cancel)
                    .ConfigureAwait(false);
                Completion[] choices = [.. CompletionReply.Read(reply, address.Secrets).Take(asked)];
                Adopt(known, dialect);
                NoteIgnored(reply);
                return await Restore(problem, choices, dialect, cancel).ConfigureAwait(false);
            }
            catch (ServerException e) when (RefusesPrefill(e, problem))
            {
                throw ServerTemplate.CannotContinue(problem, $"it answered with {e.Message}");
            }
            catch (ServerException e) when (ContextRefusal.Of(e) is { } full)
            {
                // With no limit, a server goes on to the end of the context.
                bool helps = limit is not null && !(full.Room <= 0 || full.Room >= limit);
                _room[problem] = limit = helps ? full.Room : throw new ServerException(e.Message, e.Status);
            }
            catch (ServerException e)
            {
                // The likelier route's 404 may say that the model is unknown.
                notFound ??= e.Status == 404 ? e : null;
                dialect = dialect.After(e, asked, address.Routes.Count) ?? throw (e.Status == 404 ? notFound! : e);
            }
        }
    }

    public void Dispose() => _http.Dispose();

    private bool RefusesPrefill(ServerException refusal, Problem problem) =>
        refusal.Status is 400 or 422 && prompts.Prefill(problem).Length > 0
        && new[] { RequestPrompts.Continue, RequestPrompts.NewTurn, "prefill" }
            .Any(word => refusal.Message.Contains(word, StringComparison.OrdinalIgnoreCase));

    private void NoteIgnored(string reply)
    {
        if (CompletionReply.IsOllamas(reply))
        {
            onCaveat("Ollama ignores top_k, min_p and repeat_penalty in a request. Unless the model's Modelfile turns "
                + "them off, as that of 'casp export' does, its defaults lower pass@K.");
        }
    }

    private async Task<Response[]> Restore(
        Problem problem, Completion[] choices, Dialect dialect, CancellationToken cancel)
    {
        Task<ShownPrompt?> Show(Problem shown) => ShownPrompt.Ask(
            address.Routes[dialect.Route], prompts.Fields(shown), (to, fields) => _http.Post(to, fields, cancel));

        var restorer = new ResponseRestorer(new StopStrings(settings.Rollout.Stop), dialect.Stops, onCaveat);
        TurnStart start = await _template.Start(problem, Show).ConfigureAwait(false);
        return await Task.WhenAll(choices.Select(choice =>
                restorer.Restore(choice, start, cutOff => _template.OpensThought(problem, cutOff, Show))))
            .ConfigureAwait(false);
    }

    /// <summary>Keeps a dialect that has worked, for the requests that follow.</summary>
    private void Adopt(Dialect known, Dialect working)
    {
        if (working == known || !ReferenceEquals(Interlocked.CompareExchange(ref _dialect, working, known), known))
        {
            return;
        }

        if (working.OneAtATime && !known.OneAtATime)
        {
            log("The server refuses n, so each sample is a request of its own.");
        }

        if (working.Refused.Count > known.Refused.Count)
        {
            onCaveat($"The server refuses {string.Join(", ", Dialect.Neutral.Keys.Where(working.Refused.Contains))}. "
                + "If it has defaults for them, they apply, and may lower pass@K.");
        }

        if (known.Stops && !working.Stops)
        {
            log("The server refuses rollout.stop, so it writes each response to its end, which Casp then cuts.");
        }

        if (working.Unseeded && !known.Unseeded)
        {
            log("The server refuses seeds, so these samples cannot be drawn again.");
        }
    }

    private Dictionary<string, object?> Body(
        Problem problem, int count, double temperature, int seed, int? limit, Dialect dialect)
    {
        Dictionary<string, object?> fields = new(prompts.Fields(problem))
        {
            ["temperature"] = temperature,
            ["top_p"] = settings.Rollout.TopP,
            ["top_k"] = settings.Rollout.TopK > 0 ? settings.Rollout.TopK : null,
            ["n"] = count > 1 ? count : null,
            ["seed"] = dialect.Unseeded ? null : seed,
            ["stop"] = dialect.Stops ? settings.Rollout.Stop : null,
            ["tool_choice"] = dialect.ParsesNoCalls && problem.Tools.Count > 0 ? "none" : null,
        };
        foreach ((string name, int value) in Dialect.Neutral.Where(field => !dialect.Refused.Contains(field.Key)))
        {
            fields[name] = fields.GetValueOrDefault(name) ?? value;
        }

        // The limit is sent even if it is null: left out, the completions API would take it to be 16.
        return new(fields.Where(field => field.Value is not null))
        {
            [dialect.NewLimit ? "max_completion_tokens" : "max_tokens"] = limit,
        };
    }
}
