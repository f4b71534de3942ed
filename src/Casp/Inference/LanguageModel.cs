using System.Runtime.CompilerServices;
using Casp.Evaluation;
using Casp.Models;
using Casp.Planning;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Solving;
using Casp.Verifiers;
using Microsoft.Extensions.AI;
using Microsoft.Extensions.Logging;

namespace Casp.Inference;

/// <summary>
/// A model in this process that answers questions, with the prompt settings and token limit that it was trained with.
/// It takes the likeliest token unless it is given a temperature. It is thread-safe: calls that overlap are decoded in
/// one batch, and a conversation's next turn goes on from the cache of its last.
/// </summary>
public sealed class LanguageModel : IChatClient
{
    private readonly ModelServer _server;
    private readonly RunPlan _plan;
    private readonly Action<Notice> _log;
    private readonly ChatClientMetadata _metadata;

    /// <summary>The recipe as it holds for replies, which are greedy by default.</summary>
    private readonly Recipe _replies;

    /// <summary>Starts the replies' random streams. It differs each time unless the recipe has a seed.</summary>
    private readonly long _seed;
    private long _calls;

    private LanguageModel(ModelServer server, RunPlan plan, bool isChat, Action<Notice> log)
    {
        (_server, _plan, IsChat, _log) = (server, plan, isChat, log);
        _metadata = new ChatClientMetadata("casp", null, plan.Settings.Model);
        _replies = plan.Recipe.WithDefaults(("rollout.temperature", 0));
        _seed = plan.Recipe.Has("seed") ? plan.Settings.Seed : Random.Shared.NextInt64();
    }

    /// <summary>Whether prompts go through a chat template. If not, the model was not taught to follow turns.</summary>
    internal bool IsChat { get; }

    /// <summary>Loads a model, which is used until it is disposed.</summary>
    /// <param name="model">A run's folder (or <c>RUN@best</c>), a model's or an adapter's folder, or a hub id.</param>
    /// <param name="options">Settings that replace those of the model and its run.</param>
    /// <param name="logger">Receives notes and warnings. Without one, warnings go to standard error.</param>
    /// <param name="cancel">Stops the loading.</param>
    /// <exception cref="InputException">The model or a setting cannot be used.</exception>
    public static async Task<LanguageModel> LoadAsync(
        string model, ModelOptions? options = null, ILogger? logger = null, CancellationToken cancel = default)
    {
        ArgumentNullException.ThrowIfNull(model);

        // A warning about a prompt would otherwise come again with every call.
        Action<Notice> log = Notices.OnceEach(Notices.To(logger));
        Recipe recipe = (options?.ToRecipe() ?? Recipe.Default).With("model", model);
        var server = new ModelServer(log);
        try
        {
            (RunPlan plan, bool isChat) =
                await server.LoadAsync(() => Resolve(recipe, log, cancel), cancel).ConfigureAwait(false);
            return new LanguageModel(server, plan, isChat, log);
        }
        catch
        {
            server.Dispose();
            throw;
        }
    }

    /// <summary>The reply to one message of the user's.</summary>
    /// <exception cref="InputException">The prompt is too long, or an option is out of its range.</exception>
    public async Task<string> GenerateAsync(
        string prompt, ChatOptions? options = null, CancellationToken cancel = default) =>
        (await GetResponseAsync([new ChatMessage(ChatRole.User, prompt)], options, cancel).ConfigureAwait(false)).Text;

    /// <summary>The same in pieces, as they are written. Leaving the loop early stops the model.</summary>
    public IAsyncEnumerable<string> StreamAsync(
        string prompt, ChatOptions? options = null, CancellationToken cancel = default) =>
        GetStreamingResponseAsync([new ChatMessage(ChatRole.User, prompt)], options, cancel)
            .Select(update => update.Text).Where(piece => piece.Length > 0);

    /// <summary>
    /// Spends up to so many tries on a problem, as <c>casp solve</c> does. If the verifier needs no expected answer,
    /// the first of some distinct tries that passes it is chosen, and otherwise the majority's answer.
    /// </summary>
    /// <param name="problem">Leave its answer empty to have a verifier of your own choose.</param>
    /// <param name="tries">The most responses to draw.</param>
    /// <param name="verifier">Default: the reward that the run was trained with, or the problem's verifier.</param>
    /// <param name="cancel">Stops the sampling and the verifier.</param>
    /// <exception cref="InputException">The prompt is too long, or the problem does not suit the verifier.</exception>
    public async Task<Solution> SolveAsync(
        Problem problem, int tries, IVerifier? verifier = null, CancellationToken cancel = default) =>
        (await SolveAllAsync([problem], tries, verifier, cancel).ConfigureAwait(false))[0];

    /// <summary>The same for several problems, whose tries are drawn together.</summary>
    public Task<IReadOnlyList<Solution>> SolveAllAsync(
        IReadOnlyList<Problem> problems, int tries, IVerifier? verifier = null, CancellationToken cancel = default) =>
        Background.Run<IReadOnlyList<Solution>>(() => Solve(problems, tries, verifier, cancel), cancel);

    /// <inheritdoc/>
    public Task<ChatResponse> GetResponseAsync(
        IEnumerable<ChatMessage> messages,
        ChatOptions? options = null,
        CancellationToken cancellationToken = default) =>
        GetStreamingResponseAsync(messages, options, cancellationToken).ToChatResponseAsync(cancellationToken);

    /// <inheritdoc/>
    public async IAsyncEnumerable<ChatResponseUpdate> GetStreamingResponseAsync(
        IEnumerable<ChatMessage> messages,
        ChatOptions? options = null,
        [EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(messages);
        ulong seed = RandomStream.Seed("chat", _seed, Interlocked.Increment(ref _calls));
        (string id, DateTimeOffset created) = (Guid.NewGuid().ToString("N"), DateTimeOffset.UtcNow);
        ChatResponseUpdate Update(AIContent content, ChatFinishReason? reason) => new(ChatRole.Assistant, [content])
        {
            ResponseId = id,
            MessageId = id,
            ModelId = _metadata.DefaultModelId,
            CreatedAt = created,
            FinishReason = reason,
        };

        using var leaving = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        var reply = new Reply(ChatRequest.Of(messages, options, _replies, seed), _plan.Settings, leaving.Token);
        _server.Add(reply);
        try
        {
            await foreach (AIContent piece in reply.Pieces.ReadAllAsync(cancellationToken).ConfigureAwait(false))
            {
                cancellationToken.ThrowIfCancellationRequested();
                yield return Update(piece, null);
            }

            yield return Update(new UsageContent(reply.Usage), reply.FinishReason);
        }
        finally
        {
            await leaving.CancelAsync().ConfigureAwait(false);
        }
    }

    /// <inheritdoc/>
    public object? GetService(Type serviceType, object? serviceKey = null)
    {
        ArgumentNullException.ThrowIfNull(serviceType);
        return serviceKey is null ? Array.Find<object>([this, _metadata], serviceType.IsInstanceOfType) : null;
    }

    /// <summary>Frees the model. Calls that are under way end with an <see cref="ObjectDisposedException"/>.</summary>
    public void Dispose() => _server.Dispose();

    private static RunPlan Resolve(Recipe recipe, Action<Notice> log, CancellationToken cancel)
    {
        if (recipe.Settings.Endpoint.Url is not null)
        {
            throw new InputException("A model is loaded into this process, so endpoint.url cannot be set.");
        }

        var source = ModelFolder.Of(recipe.Settings, log, cancel: cancel);
        if (source.Run is string run)
        {
            recipe = SharedSystem.Apply(RunSettings.WithTokenLimit(recipe, run, begun: null, log), run, log);
        }

        // A system message in a call takes the place of the run's.
        Recipe given = recipe.WithDefaults(("prompt.keep_system", true), ("rollout.distinct", true));
        return RunPlan.Resolve(Activity.Sampling, given, source, log);
    }

    private Solution[] Solve(IReadOnlyList<Problem> problems, int tries, IVerifier? verifier, CancellationToken cancel)
    {
        ArgumentNullException.ThrowIfNull(problems);
        Recipe recipe = verifier is null && _plan.Source.Run is string run
            ? RunSettings.WithReward(_plan.Recipe, run, _log)
            : _plan.Recipe;
        using var builtIn = new BuiltInVerifiers(recipe) { Log = _log };

        // One by one, so that a prompt which is too long is an error and is not left out.
        Prompted[] prompts = _server.RunAsync(
            (policy, _) => problems.Distinct().Select(problem => policy.Prompt([problem], _log)[0]).ToArray(),
            cancel).Await();
        Settings settings = recipe.Settings;
        ServerResponder Responder(bool distinct) => new(_server, prompts, settings, distinct);
        return new Solver(Responder(distinct: false), verifier ?? builtIn, tries)
        {
            Distinct = settings.Rollout.Distinct ? Responder(distinct: true) : null,
            Temperature = settings.Rollout.Temperature,
            RoundSize = settings.Rollout.Batch,
        }.Solve(problems, cancel);
    }
}
