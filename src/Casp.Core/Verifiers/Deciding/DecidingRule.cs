using Casp.Recipes;

namespace Casp.Verifiers.Deciding;

/// <summary>
/// Which parts of a reward say whether a response is right. The first step in which some part applies to the response
/// decides, and each of that step's parts that applies must accept it.
/// </summary>
internal sealed class DecidingRule(IEnumerable<IReadOnlyList<RewardPart>> steps)
{
    private const string And = " and ";
    private const string Else = ", else ";

    public IReadOnlyList<IReadOnlyList<RewardPart>> Steps { get; } = [.. steps];

    /// <summary>Reads what <see cref="ToString"/> wrote. Null if that names a part that is not among these.</summary>
    public static DecidingRule? Parse(string text, IReadOnlyList<RewardPart> parts)
    {
        Dictionary<string, RewardPart> byName = parts.ToDictionary(part => part.Name);
        string[][] steps = byName.ContainsKey(text) ? [[text]] : [.. text.Split(Else).Select(step => step.Split(And))];
        if (!steps.All(step => step.All(byName.ContainsKey)))
        {
            return null;
        }

        return new DecidingRule(steps.Select(step => Array.ConvertAll(step, name => byName[name])));
    }

    /// <summary>The parts with these names, which must agree.</summary>
    public static DecidingRule Named(IEnumerable<string> names, IReadOnlyList<RewardPart> parts)
    {
        RewardPart Find(string name) => parts.FirstOrDefault(part => part.Name == name) ?? throw new InputException(
            $"The reward has no part '{name}'. {Spelling.Choices(name, [.. parts.Select(part => part.Name)])}");

        return new DecidingRule([[.. names.Distinct().Select(Find)]]);
    }

    /// <summary>The parts that decide of a response. There are none if no step applies to it.</summary>
    public RewardPart[] Deciders(Func<RewardPart, bool> applies) =>
        [.. Steps.FirstOrDefault(step => step.Any(applies))?.Where(applies) ?? []];

    /// <summary>The rule as the user is told it.</summary>
    public string Describe()
    {
        static string Accepts(RewardPart part) => part.Verifier is IRewardFunction function
            ? $"{part.Name} gives at least {RecipeKey.Format(function.Threshold)}"
            : $"{part.Name} accepts it";

        string[] steps = [.. Steps.Select(step => string.Join(And, step.Select(Accepts)))];
        string others = string.Concat(steps.Skip(1).Select(step => $" Where that gives None, it is right if {step}."));
        return $"A response counts as right if {steps[0]}.{others}";
    }

    /// <summary>The rule as a provenance record holds it. For a single part, that is its name.</summary>
    public override string ToString() =>
        string.Join(Else, Steps.Select(step => string.Join(And, step.Select(part => part.Name))));
}
