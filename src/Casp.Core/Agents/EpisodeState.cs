using System.Collections.Immutable;
using System.Text.Json;
using Casp.Environments;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Tools;

namespace Casp.Agents;

/// <summary>A turn of the model's, and what answered it.</summary>
/// <param name="Turn">Its words and calls.</param>
/// <param name="Number">How many calls the episode had before it.</param>
internal sealed record Round(TurnRead Turn, int Number)
{
    /// <summary>One for each call, unless the calls were not run.</summary>
    public ToolResult[] Results { get; init; } = [];

    /// <summary>The environment's answer to a turn without a call.</summary>
    public string? Observation { get; init; }

    /// <summary>Mistral's templates take only ids of nine letters and digits.</summary>
    public IEnumerable<(ToolCall Call, string Id)> Calls =>
        Turn.Calls.Select((call, place) => (call, $"call{Number + place:00000}"));

    public Message Said =>
        new("assistant", Turn.Text) { ToolCalls = Turn.Calls.Count > 0 ? ToolCall.Listed(Calls) : null };

    public Message[] Answers => Observation is not null
        ? [new Message("user", Observation)]
        : [.. Results.Select(r => new Message("tool", r.Text) { ToolCallId = r.Call.CallId, Name = r.Call.Name })];
}

/// <summary>
/// A point in an episode at which the model is to write, or else its end. It is immutable, so the episodes of a
/// distinct group can branch off one.
/// </summary>
internal sealed class EpisodeState(Problem problem, string? opening, IReadOnlyList<JsonElement> tools)
{
    public Problem Problem => problem;

    /// <summary>What the environment added to the prompt.</summary>
    public string? Opening => opening;

    /// <summary>The schemas that the model is shown.</summary>
    public IReadOnlyList<JsonElement> Tools => tools;

    public ImmutableList<Round> Rounds { get; private init; } = [];

    /// <summary>Null until the episode has ended.</summary>
    public Transcript? Transcript { get; private init; }

    public IEnumerable<Message> Turns => Rounds.SelectMany(round => round.Answers.Prepend(round.Said));

    /// <summary>The problem with its tools. As in TRL, the opening is joined to its last message.</summary>
    /// <param name="guard">Keeps the opening from being read as special tokens.</param>
    public Problem Posed(Func<string, string>? guard = null)
    {
        Message[] messages = [.. problem.Messages];
        int last = problem.Asked.Count - 1;
        if (opening is not null && last >= 0)
        {
            string added = guard?.Invoke(opening) ?? opening;
            messages[last] = messages[last] with { Content = messages[last].Content + added };
        }

        return problem.Posed(messages, tools);
    }

    /// <summary>The next round, before it is answered.</summary>
    public Round Hear(TurnRead turn) => new(turn, Rounds.Sum(round => round.Turn.Calls.Count));

    public EpisodeState After(Round round) => new(problem, opening, tools) { Rounds = Rounds.Add(round) };

    public EpisodeState Ended(Ending ending, IEnvironment? environment = null, string? fault = null)
    {
        int failed = Rounds.Sum(round => round.Results.Count(result => result.Failed));
        return new(problem, opening, tools)
        {
            Rounds = Rounds,
            Transcript = new Transcript([.. Turns], ending, failed)
            {
                Opening = opening,
                Environment = environment,
                Reward = environment?.Reward,
                Fault = fault,
            },
        };
    }
}
