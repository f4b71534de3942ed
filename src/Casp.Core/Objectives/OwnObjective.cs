using System.Text.Json.Nodes;
using Casp.Recipes;

namespace Casp.Objectives;

/// <summary>The parts of a method that a user's code replaces. A part that is null stays the method's own.</summary>
internal sealed record OwnObjective(IGroupAdvantage? Advantage = null, ITokenRule? Rule = null)
{
    public static OwnObjective None { get; } = new();

    public static OwnObjective Of(IAdvantage? advantage, IGroupAdvantage? groupAdvantage, ITokenRule? rule)
    {
        if (advantage is not null && groupAdvantage is not null)
        {
            throw new InputException("A trainer takes Advantage or GroupAdvantage, not both.");
        }

        return new OwnObjective(advantage ?? groupAdvantage, rule);
    }

    /// <summary>The objective of a step, counted from 1.</summary>
    public Objective At(Settings settings, int step = int.MaxValue)
    {
        Objective objective = Methods.Create(settings, step);
        objective = objective with { Rule = Rule ?? objective.Rule };
        if (Advantage is null)
        {
            return objective;
        }

        return objective with
        {
            Advantage = Advantage,
            NeedsBinaryRewards = false,
            RemovesZeroAdvantage = false,
            Compares = false,
            AdvantageUsesWeights = Advantage is not IAdvantage,
        };
    }

    /// <summary>The parts' types for a run's record, with <paramref name="builtIn"/> for the method's own.</summary>
    public JsonObject Describe(string builtIn) => new()
    {
        ["advantage"] = Advantage?.GetType().ToString() ?? builtIn,
        ["token rule"] = Rule?.GetType().ToString() ?? builtIn,
    };
}
