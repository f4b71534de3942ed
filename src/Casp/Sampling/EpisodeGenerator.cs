using Casp.Agents;
using Casp.Problems;

namespace Casp.Sampling;

/// <summary>Gives each draw the tools and the environment of a policy, so that it becomes a whole episode.</summary>
/// <param name="sampler">Draws the model's turns.</param>
/// <param name="policy">Has the prompts and the tokenizer.</param>
/// <param name="runner">Answers the turns.</param>
/// <param name="log">Receives warnings.</param>
internal sealed class EpisodeGenerator(IGenerator sampler, Policy policy, EpisodeRunner runner, Action<Notice> log)
    : IGenerator
{
    public int Preemptions => sampler.Preemptions;

    public void Sample(IReadOnlyList<SampleRequest> requests, Action<int, int, Episode> done, CancellationToken cancel)
    {
        // A distinct group starts as one episode, which branches.
        IEnumerable<(int Request, int Draw)> starts = requests.SelectMany((request, place) => Enumerable
            .Range(0, sampler.Distinct ? Math.Min(1, request.Draws.Count) : request.Draws.Count)
            .Select(draw => (place, draw)));
        int branches = sampler.Distinct ? requests.Select(request => request.Draws.Count).Append(1).Max() : 1;
        Dictionary<int, List<Prompted>> known = [];
        foreach ((int Request, int Draw)[] batch in starts.Chunk(Math.Max(1, runner.Capacity / branches)))
        {
            EpisodeState[] states =
                Task.WhenAll(batch.Select(each => runner.StartAsync(requests[each.Request].Problem!, cancel))).Await();
            Start[][] parts =
            [
                .. batch.Zip(states, (each, state) => Begin(each.Request, each.Draw, state))
                    .GroupBy(start => (start.Request, start.Prompt.Ids, HasCrashed: start.State.Transcript is not null))
                    .Select(part => part.ToArray()),
            ];
            sampler.Sample(
                [.. parts.Select(part => ToRequest(part, requests[part[0].Request]))],
                (part, draw, episode) =>
                    done(parts[part][0].Request, sampler.Distinct ? draw : parts[part][draw].Draw, episode),
                cancel);
            runner.EndBatch();
        }

        Start Begin(int request, int draw, EpisodeState state)
        {
            known.TryAdd(request, []);
            (Prompted prompt, EpisodeState begun) = Prompt(state, known[request]);
            return new Start(request, draw, prompt, begun);
        }
    }

    /// <summary>Episodes with equal prompts get the very same array, so that it is computed once.</summary>
    private (Prompted, EpisodeState) Prompt(EpisodeState state, List<Prompted> known)
    {
        if (known is [Prompted same] && !runner.HasEnvironment)
        {
            return (same, state);
        }

        Prompted prompt = policy.Render(state.Problem, state.Posed(policy.Format.Literal.Guard), runsTools: true);
        if (prompt.Ids.Length > policy.PromptLimit)
        {
            string fault = $"Its prompt has more than the {policy.PromptLimit} tokens that prompt.max_tokens allows.";
            return (prompt with { Ids = prompt.Ids[^1..] }, runner.Crash(state, fault));
        }

        if (known.Find(each => each.Ids.SequenceEqual(prompt.Ids)) is Prompted equal)
        {
            return (equal, state);
        }

        if (state.Transcript is null)
        {
            if (known.Count > 0)
            {
                log(Notice.Warning(
                    "the environment gave different prompts for one seed, so the episodes of a group do not share "
                    + "their task. Draw its random numbers from the seed."));
            }

            known.Add(prompt);
        }

        return (prompt, state);
    }

    /// <summary>An episode that has crashed already draws one token, so that it is like any other.</summary>
    private SampleRequest ToRequest(Start[] part, SampleRequest request)
    {
        Draw For(Start start, Draw draw) => new(
            draw.Seed,
            start.State.Transcript is null ? policy.Room(start.Prompt, draw.MaxTokens) : 1,
            new EpisodePartner(policy, runner, start.State, start.Prompt));

        IEnumerable<Draw> draws = sampler.Distinct
            ? request.Draws.Select(draw => For(part[0], draw))
            : part.Select(start => For(start, request.Draws[start.Draw]));
        return new SampleRequest(part[0].Prompt.Ids, [.. draws]);
    }

    private sealed record Start(int Request, int Draw, Prompted Prompt, EpisodeState State);
}
