using System.Text.Json;
using Casp.Agents;
using Casp.Environments;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Recipes;

namespace Casp.Core.Tests.Agents;

/// <summary>Plays episodes in few words.</summary>
internal static class Episodes
{
    public static Problem Puzzle { get; } = new("1", "Play.", "");

    /// <summary>Each key is written as after <c>--set</c>.</summary>
    public static Recipe Keys(params string[] keys) => keys.Aggregate(Recipe.Default, (all, key) => all.Assign(key));

    public static AgentSetup Open(params string[] keys) => new(Keys(keys).Settings, _ => { }, default);

    public static AgentSetup Open(Func<IEnvironment> environment, params string[] keys) =>
        new(Keys(keys).Settings, _ => { }, default, environment: environment);

    public static TurnRead Call(string name, object? arguments = null) =>
        new("", [new ToolCall(name, JsonSerializer.SerializeToElement(arguments ?? new { }))]);

    public static TurnRead Say(string text) => new(text, []);

    public static EpisodeState Start(this AgentSetup agent, Problem? problem = null) =>
        agent.Runner.StartAsync(problem ?? Puzzle, default).Await();

    public static EpisodeState Play(this AgentSetup agent, EpisodeState state, params TurnRead[] turns) =>
        turns.Aggregate(state, (now, turn) => agent.Runner.AnswerAsync(now, turn, false, default).Await());

    /// <summary>Plays one from its start to its end.</summary>
    public static Transcript Whole(this AgentSetup agent, params TurnRead[] turns) =>
        agent.Play(agent.Start(), turns).Transcript ?? throw new InvalidOperationException("It has not ended.");
}
