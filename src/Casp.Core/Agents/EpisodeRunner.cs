using System.Text.Json;
using Casp.Chat;
using Casp.Endpoints;
using Casp.Environments;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Recipes;
using Casp.Tools;
using Microsoft.Extensions.AI;

namespace Casp.Agents;

/// <summary>
/// The rules of an episode: what answers each of the model's turns, and when it ends. It knows no tokens, so it serves
/// the sampler, a server and a chat alike. Thread-safe.
/// </summary>
internal sealed class EpisodeRunner(
    Toolbox toolbox, IEnvironmentSource? source, ToolSettings settings, Action<Notice> log) : IDisposable
{
    private readonly CrashLog _crashes = new(log);
    private readonly EnvironmentPool? _pool = source is null ? null : new(source, CapacityOf(source, settings));

    public bool HasEnvironment => source is not null;

    /// <summary>How many episodes should be under way at once, at most.</summary>
    public int Capacity => source is null ? int.MaxValue : CapacityOf(source, settings);

    /// <summary>An integer in the column <c>seed</c>, or else a number that the problem's name decides.</summary>
    public static int SeedOf(Problem problem) =>
        problem.Fields.TryGetValue("seed", out JsonElement cell) && int.TryParse(CellText.Of(cell), out int given)
            ? given
            : (int)(RandomStream.Seed($"environment/{problem.Benchmark}/{problem.Id}") % int.MaxValue);

    /// <summary>A problem with the tools that its episodes will show, but without an environment's opening.</summary>
    public Problem Offer(Problem problem) => problem.Posed(problem.Messages, Schemas(problem, source?.Tools ?? []));

    /// <summary>Resets an environment, if there is one. An episode whose reset crashed has ended already.</summary>
    public Task<EpisodeState> StartAsync(Problem problem, CancellationToken cancel)
    {
        var bare = new EpisodeState(problem, null, Offer(problem).Tools);
        async Task<EpisodeState> Reset(IEnvironment environment)
        {
            string? opening = await ResetAsync(environment, problem, cancel).ConfigureAwait(false);
            return new EpisodeState(problem, opening, Schemas(problem, environment.Tools));
        }

        return _pool?.LendAsync(null, (own, _) => Guard(bare, () => Reset(own), cancel), cancel)
            ?? Task.FromResult(bare);
    }

    /// <summary>The end of the episode, if a turn ends it and no tool or environment has to be asked.</summary>
    public EpisodeState? EndAtOnce(EpisodeState state, TurnRead turn, bool isCutOff)
    {
        if (state.Transcript is not null)
        {
            return state;
        }

        Ending? ending = Unanswered(state, turn, isCutOff) ?? (turn.Calls.Count == 0 ? Ending.Replied : null);
        return source is null && ending is not null ? state.After(state.Hear(turn)).Ended(ending.Value) : null;
    }

    /// <summary>Answers a turn. A state may be given several turns, each of which starts a branch.</summary>
    public async Task<EpisodeState> AnswerAsync(
        EpisodeState state, TurnRead turn, bool isCutOff, CancellationToken cancel)
    {
        if (EndAtOnce(state, turn, isCutOff) is EpisodeState ended)
        {
            return ended;
        }

        Round heard = state.Hear(turn);
        if (source is null)
        {
            return state.After(await PlayAsync(heard, null, cancel).ConfigureAwait(false));
        }

        async Task<EpisodeState> Play(IEnvironment environment)
        {
            Ending? ending = Unanswered(state, turn, isCutOff);
            Round round = ending is null ? await PlayAsync(heard, environment, cancel).ConfigureAwait(false) : heard;
            ending ??= environment.IsDone ? Ending.Done
                : round.Answers.Length == 0 ? Ending.Replied
                : state.Rounds.Count == settings.MaxRounds ? Ending.Rounds
                : null;
            return ending is null
                ? state.After(round)
                : await FinishAsync(state.After(round), ending.Value, environment, cancel).ConfigureAwait(false);
        }

        return await InEnvironmentAsync(state, state.After(heard), Play, cancel).ConfigureAwait(false);
    }

    /// <summary>Ends an episode whose model has no room for another turn.</summary>
    public Task<EpisodeState> CutOffAsync(EpisodeState state, CancellationToken cancel) => source is null
        ? Task.FromResult(state.Ended(Ending.Tokens))
        : InEnvironmentAsync(state, state, own => FinishAsync(state, Ending.Tokens, own, cancel), cancel);

    /// <summary>Ends an episode that cannot go on, through no fault of the model's.</summary>
    public EpisodeState Crash(EpisodeState state, string fault)
    {
        fault = Excerpt.Plain(fault.ReplaceLineEndings(" "), 500);
        _crashes.Add($"{state.Problem.Label}: {fault}", fault);
        return state.Ended(Ending.Crashed, fault: fault);
    }

    /// <summary>Is called when no episode is under way.</summary>
    /// <exception cref="InputException">Many episodes have ended, and all of them in a crash.</exception>
    public void EndBatch()
    {
        _pool?.Clear();
        _crashes.RefuseIfHopeless();
    }

    public void Dispose()
    {
        toolbox.Dispose();
        _pool?.Dispose();
    }

    private static int CapacityOf(IEnvironmentSource source, ToolSettings settings) =>
        Math.Min(source.Capacity, settings.MaxEnvironments);

    /// <summary>A row's own tools are shown too, unless one that can be run has the same name.</summary>
    private JsonElement[] Schemas(Problem problem, IReadOnlyList<AIFunction> methods)
    {
        AIFunction[] tools = [.. toolbox.Functions, .. methods];
        if (tools.CountBy(tool => tool.Name).FirstOrDefault(name => name.Value > 1).Key is string twice)
        {
            throw new InputException($"Two tools are named {Excerpt.Quote(twice)}, and one is the environment's.");
        }

        IEnumerable<JsonElement> others = problem.Tools.ExceptBy(tools.Select(tool => tool.Name), ChatTools.Name);
        return [.. ChatMessages.ToolsFromChat(tools), .. others];
    }

    /// <summary>Why a turn is not passed on, if it is not.</summary>
    private Ending? Unanswered(EpisodeState state, TurnRead turn, bool isCutOff) => isCutOff ? Ending.Tokens
        : turn.Calls.Count > 0 && state.Rounds.Count == settings.MaxRounds ? Ending.Rounds
        : null;

    private async Task<Round> PlayAsync(Round round, IEnvironment? environment, CancellationToken cancel)
    {
        if (round.Turn.Calls.Count > 0)
        {
            FunctionCallContent[] calls = [.. round.Calls.Select(each => ChatMessages.ToChat(each.Call, each.Id))];
            return round with { Results = await toolbox.CallAsync(calls, environment, cancel).ConfigureAwait(false) };
        }

        string reply = round.Turn.Text;
        string? seen = await InTime(stop => environment!.StepAsync(reply, stop), cancel).ConfigureAwait(false);
        return round with { Observation = seen is null ? null : ToolResult.Cut(seen, settings.MaxResultLength) };
    }

    private async Task<EpisodeState> FinishAsync(
        EpisodeState state, Ending ending, IEnvironment environment, CancellationToken cancel)
    {
        if (environment is IHostedEnvironment hosted)
        {
            await InTime(hosted.FinishAsync, cancel).ConfigureAwait(false);
        }

        EpisodeState ended = state.Ended(ending, environment);
        if (ended.Transcript!.Reward is double reward && !double.IsFinite(reward))
        {
            throw new EnvironmentCrashedException($"Its reward is {reward}, which is no finite number.");
        }

        _crashes.AddSuccess();
        return ended;
    }

    private Task<EpisodeState> InEnvironmentAsync(
        EpisodeState state,
        EpisodeState ifCrashed,
        Func<IEnvironment, Task<EpisodeState>> work,
        CancellationToken cancel)
    {
        async Task<EpisodeState> Work(IEnvironment environment, bool isNew)
        {
            if (isNew)
            {
                await ReplayAsync(state, environment, cancel).ConfigureAwait(false);
            }

            return await work(environment).ConfigureAwait(false);
        }

        return _pool!.LendAsync(state, (own, isNew) => Guard(ifCrashed, () => Work(own, isNew), cancel), cancel);
    }

    /// <summary>An environment cannot be copied, so a branch takes a new one through the same turns.</summary>
    private async Task ReplayAsync(EpisodeState state, IEnvironment environment, CancellationToken cancel)
    {
        bool agrees = await ResetAsync(environment, state.Problem, cancel).ConfigureAwait(false) == state.Opening;
        foreach (Round round in state.Rounds.TakeWhile(_ => agrees))
        {
            if (round.Observation is not null)
            {
                agrees = (await PlayAsync(round, environment, cancel).ConfigureAwait(false)).Observation
                    == round.Observation;
                continue;
            }

            ToolResult[] own = [.. round.Results.Where(r => environment.Tools.Any(tool => tool.Name == r.Call.Name))];
            ToolResult[] again =
                await toolbox.CallAsync(own.Select(result => result.Call), environment, cancel).ConfigureAwait(false);
            agrees = again.SequenceEqual(own);
        }

        if (!agrees)
        {
            throw new EnvironmentCrashedException(
                "It answered the same seed and turns differently. Distinct groups need an environment that does not.");
        }
    }

    private Task<string?> ResetAsync(IEnvironment environment, Problem problem, CancellationToken cancel) =>
        InTime(stop => environment.ResetAsync(problem, SeedOf(problem), stop), cancel);

    private async Task<EpisodeState> Guard(EpisodeState state, Func<Task<EpisodeState>> work, CancellationToken cancel)
    {
        try
        {
            return await work().ConfigureAwait(false);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            bool isPlain = error is EnvironmentCrashedException or InputException;
            return Crash(state, isPlain ? error.Message : $"{error.GetType().Name}: {error.Message}");
        }
    }

    /// <summary>The call gets a thread of its own, which the user's code may block.</summary>
    private async Task<T> InTime<T>(Func<CancellationToken, Task<T>> call, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(TimeSpan.FromSeconds(settings.TimeoutSeconds));
        CancellationToken stop = limit.Token;
        try
        {
            return await Background.Run(() => call(stop), stop).Unwrap().WaitAsync(stop).ConfigureAwait(false);
        }
        catch (Exception) when (stop.IsCancellationRequested && !cancel.IsCancellationRequested)
        {
            throw new EnvironmentCrashedException(
                $"It did not answer in {RecipeKey.Format(settings.TimeoutSeconds)} s (tools.timeout_seconds).");
        }
    }
}
