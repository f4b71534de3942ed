using Casp.Environments;
using Casp.Evaluation;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Recipes;

namespace Casp.Agents;

/// <summary>
/// Plays episodes with a model behind a server or a chat client. Each turn is a request of its own, with the whole
/// conversation so far.
/// </summary>
/// <param name="model">Writes single turns. It must have been made with <see cref="ForTurns"/>.</param>
/// <param name="runner">Answers them.</param>
/// <param name="settings">The evaluation's.</param>
internal sealed class ServedEpisodes(IResponder model, EpisodeRunner runner, Settings settings) : IResponder
{
    /// <summary>So many episodes take their turns together.</summary>
    private const int BatchSize = 256;

    /// <summary>The prompt settings are applied here, once, so the model must not apply them to every turn.</summary>
    public static Settings ForTurns(Settings settings) =>
        settings with { Prompt = settings.Prompt.WithoutWording() };

    public void Respond(
        IReadOnlyList<ResponseRequest> requests,
        double temperature,
        Action<Problem, int, Response> done,
        CancellationToken cancel)
    {
        async Task<Play> Start((Problem Problem, int Index) sample) =>
            new(await runner.StartAsync(sample.Problem, cancel).ConfigureAwait(false), sample.Index, 0);

        var samples = requests.SelectMany(request => request.Indices, (request, index) => (request.Problem, index));
        foreach ((Problem, int)[] batch in samples.Chunk(Math.Min(BatchSize, runner.Capacity)))
        {
            Play[] plays = Task.WhenAll(batch.Select(Start)).Await();
            while (plays.Length > 0)
            {
                foreach (Play play in plays)
                {
                    if (play.State.Transcript is Transcript whole)
                    {
                        var response = new Response(whole.Reply, play.Tokens, whole.Ending != Ending.Tokens);
                        done(play.State.Problem, play.Index, response with { Transcript = whole });
                    }
                }

                plays = Advance([.. plays.Where(play => play.State.Transcript is null)], temperature, cancel);
            }

            runner.EndBatch();
        }
    }

    private Play[] Advance(Play[] plays, double temperature, CancellationToken cancel)
    {
        ResponseRequest[] requests = [.. plays.Select(play => new ResponseRequest(Ask(play.State), [play.Index]))];
        Dictionary<Problem, Response> turns = [];
        if (requests.Length > 0)
        {
            model.Respond(requests, temperature, (asked, _, turn) => turns[asked] = turn, cancel);
        }

        Task<Play> Answer(Play play, ResponseRequest asked) => AnswerAsync(play, turns[asked.Problem], cancel);
        return Task.WhenAll(plays.Zip(requests, Answer)).Await();
    }

    /// <summary>A later turn's id differs, and with it its seed. Its text includes any prefill of the first.</summary>
    private Problem Ask(EpisodeState state)
    {
        IReadOnlyList<Message> prompt = settings.Prompt.Apply(state.Posed().Messages);
        if (state.Rounds.IsEmpty)
        {
            return state.Problem.Posed(prompt, state.Tools);
        }

        IEnumerable<Message> asked = prompt.SkipLast(Message.Prefill(prompt) is null ? 0 : 1);
        return state.Problem.Posed([.. asked, .. state.Turns], state.Tools, $"{state.Problem.Id}/{state.Rounds.Count}");
    }

    private async Task<Play> AnswerAsync(Play play, Response turn, CancellationToken cancel)
    {
        TurnRead read = turn.Finished && play.State.Tools.Count > 0
            ? new TurnReader(play.State.Tools).Read(turn.Text)
            : new TurnRead(turn.Text, []);
        EpisodeState next = await runner.AnswerAsync(play.State, read, !turn.Finished, cancel).ConfigureAwait(false);
        int? tokens = play.Tokens + turn.Tokens;
        if (next.Transcript is null && tokens >= settings.Rollout.MaxTokens)
        {
            next = await runner.CutOffAsync(next, cancel).ConfigureAwait(false);
        }

        return new Play(next, play.Index, tokens);
    }

    /// <summary>An episode, its number among its problem's samples, and the model's tokens if known.</summary>
    private sealed record Play(EpisodeState State, int Index, int? Tokens);
}
