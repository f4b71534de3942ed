using Casp.Verifiers.Python;

namespace Casp.Verifiers.Deciding;

/// <summary>
/// Holds the rule of what is right against the rewards that come in, and warns once of each sign that Casp has
/// guessed it wrongly. It reads only what an evaluation stores of a verdict and what ranks exchange. Not thread-safe.
/// </summary>
internal sealed class RuleCheck
{
    /// <summary>A value is far higher than another if it is this many times as large.</summary>
    private const double Far = 1.25;

    /// <summary>A part that reads the problem may well accept fewer responses than this in a row.</summary>
    private const int Many = 8;

    private readonly WeightedReward _reward;
    private readonly Dictionary<RewardPart, Fitness> _fitness;
    private readonly string _key;
    private readonly HashSet<int> _told = [];
    private readonly Dictionary<RewardPart, double> _highest = [];
    private readonly HashSet<RewardPart> _accepting = [];
    private long _decided;
    private long _right;

    private RuleCheck(WeightedReward reward, string key)
    {
        (_reward, _key) = (reward, key);
        _fitness = reward.Parts.ToDictionary(part => part, RuleGuess.FitnessOf);
    }

    /// <summary>Null for a verifier that has no parts, and so says itself what is right.</summary>
    public static RuleCheck? Of(IVerifier verifier) => verifier switch
    {
        BuiltInVerifiers { Reward: RecipeReward reward } => new RuleCheck(reward.Sum, "reward.correct"),
        WeightedReward sum => new RuleCheck(sum, nameof(WeightedReward.CorrectBy)),
        _ => null,
    };

    /// <summary>Takes the verdicts of some more problems, a group for each.</summary>
    public void Observe(IEnumerable<(string Label, Verdict[] Verdicts)> groups, Action<string> warn)
    {
        Response[][] all =
        [
            .. groups.Select(group => group.Verdicts.Where(verdict => !verdict.Unscored && verdict.Parts is not null)
                .Select(verdict => new Response(group.Label, verdict, _reward.Rule)).ToArray()),
        ];
        Response[] responses = [.. all.SelectMany(group => group)];
        Array.ForEach(responses, Count);

        // Problems may be scored on different scales, so they are compared only where there is nothing else.
        Response[][] compared = all.All(group => group.Length < 2) ? [responses] : all;
        Func<string?>[] signs =
        [
            () => First(responses, Undecided),
            () => First(compared, PartialCredit),
            () => First(all, Outscored) ?? AllRight(),
            () => First(responses, Overruled),
            () => First(all, MixedDeciders),
            NoneRight,
        ];
        foreach ((int index, Func<string?> sign) in signs.Index())
        {
            if (!_told.Contains(index) && sign() is string warning)
            {
                _told.Add(index);
                warn(warning);
            }
        }
    }

    private static string? First<T>(T[] items, Func<T, string?> sign) =>
        items.Select(sign).FirstOrDefault(warning => warning is not null);

    private static string Names(IEnumerable<RewardPart> parts) => string.Join(" and ", parts.Select(part => part.Name));

    private static string Number(double value) => FormattableString.Invariant($"{value:G4}");

    private static double Threshold(RewardPart part) => (part.Verifier as IRewardFunction)?.Threshold ?? 1;

    private static bool HasGuessedThreshold(RewardPart part) =>
        part.Verifier is IRewardFunction { IsThresholdGuessed: true };

    private void Count(Response response)
    {
        _decided += response.Deciders.Length > 0 ? 1 : 0;
        _right += response.IsRight ? 1 : 0;
        foreach (RewardPart part in response.Deciders.Where(part => !response.IsStatedBy(part)))
        {
            _highest[part] = Math.Max(response[part], _highest.GetValueOrDefault(part, double.MinValue));
            if (response[part] >= Threshold(part))
            {
                _accepting.Add(part);
            }
        }
    }

    /// <summary>The parts that applied to a response, and might have been chosen in place of its deciders.</summary>
    private IEnumerable<RewardPart> Rivals(Response response)
    {
        if (!_reward.IsRuleGuessed || response.Deciders.Length == 0 || response.Deciders.Any(response.IsStatedBy))
        {
            return [];
        }

        // A format reward beside a part that reads the answer is no rival, however much it adds.
        Fitness least = response.Deciders.Min(part => _fitness[part]) switch
        {
            <= Fitness.ReadsAnswer => Fitness.ReadsAnswer,
            <= Fitness.ReadsPrompt => Fitness.ReadsPrompt,
            <= Fitness.Blind => Fitness.Blind,
            _ => Fitness.Form,
        };
        return _reward.Parts.Except(response.Deciders).Where(part => response.Has(part) && _fitness[part] <= least);
    }

    private string? Undecided(Response response)
    {
        if (response.Deciders.Length > 0)
        {
            return null;
        }

        string deciding = Names(_reward.Rule.Steps.SelectMany(step => step));
        return $"A response to {response.Label} counts as wrong, because {deciding} gave None for it. If "
            + $"{Names(_reward.Parts.Where(response.Has))} can say what is right there, name every deciding part in "
            + $"{_key}, with commas between them.";
    }

    private string? PartialCredit(Response[] group)
    {
        Response[] right = [.. group.Where(each => each.IsRight)];
        foreach (IGrouping<string, Response> alike in right.GroupBy(each => Names(each.Deciders)))
        {
            RewardPart[] parts = alike.First().Deciders;
            if (!parts.All(HasGuessedThreshold))
            {
                continue;
            }

            // A part that gives the response its highest value vouches for it.
            double[] best = [.. parts.Select(part => alike.Max(each => each[part]))];
            bool IsFarBelow(Response each) =>
                parts.Zip(best).All(pair => !each.IsStatedBy(pair.First) && each[pair.First] * Far <= pair.Second);
            if (alike.FirstOrDefault(IsFarBelow) is Response low)
            {
                string name = parts[0].Name;
                return $"A response to {low.Label} counts as right with {Number(low[parts[0]])} from {name}, which "
                    + $"gives another {Number(best[0])}. If the lower value is partial credit, pass@K is too high: set "
                    + $"reward.threshold={Number(best[0])}, or name another part in reward.correct. If both are right, "
                    + $"say so with {Spelling.Set($"'reward.correct={name}>=1'")}.";
            }
        }

        return null;
    }

    private string? Outscored(Response[] group)
    {
        foreach (Response low in group.Where(each => each.IsRight))
        {
            foreach (RewardPart rival in Rivals(low))
            {
                Response high = group.Where(each => each.Has(rival)).MaxBy(each => each[rival])!;
                bool rejects = low[rival] < Threshold(rival) && high[rival] >= Threshold(rival);
                double gain = rival.Weight * (high[rival] - low[rival]);
                if (rejects || (gain > 0 && gain >= (Far - 1) * Math.Abs(low.Reward)))
                {
                    return $"A response to {low.Label} counts as right by {Names(low.Deciders)}, but {rival.Name} "
                        + $"gives it {Number(low[rival])} and another {Number(high[rival])}. Casp has only guessed "
                        + $"which part says what is right. Name it in {_key}{AndThreshold()}.";
                }
            }
        }

        return null;
    }

    /// <summary>A function for one task may give the other tasks' problems 0, where it should give None.</summary>
    private string? Overruled(Response response)
    {
        if (response.IsRight || response.Deciders.Any(part => response[part] >= Threshold(part)))
        {
            return null;
        }

        RewardPart? rival = Rivals(response)
            .FirstOrDefault(part => _fitness[part] <= Fitness.ReadsRow && response[part] >= Threshold(part));
        return rival is null
            ? null
            : $"A response to {response.Label} counts as wrong by {Names(response.Deciders)}, but {rival.Name} gives "
                + $"it {Number(response[rival])}. Casp has only guessed which part says what is right. Name it in "
                + $"{_key}. If each part is for a task of its own, it must give None for the other tasks.";
    }

    /// <summary>A part may give None for a response that it cannot read, and not for a whole problem.</summary>
    private string? MixedDeciders(Response[] group)
    {
        RewardPart[] first = _reward.Rule.Deciders(part => group.Any(each => each.Has(part)));
        Response? passed = group.FirstOrDefault(each => each.IsRight && !each.Deciders.Intersect(first).Any());
        return passed is null
            ? null
            : $"A response to {passed.Label} counts as right by {Names(passed.Deciders)}, because {Names(first)} "
                + $"gave None for it, though not for other responses. If such a response is wrong, set {_key} to "
                + $"{first[0].Name}.";
    }

    private string? AllRight()
    {
        RewardPart[] parts = [.. _accepting];
        if (parts.Length == 0 || _right < _decided || !_reward.IsRuleGuessed)
        {
            return null;
        }

        Fitness fitness = parts.Min(part => _fitness[part]);
        bool isLoneVerifier = _reward.Parts is [{ Verifier: not IRewardFunction }];
        if (fitness <= Fitness.NamedForIt || isLoneVerifier || _decided < (fitness <= Fitness.ReadsRow ? Many : 2))
        {
            return null;
        }

        return $"All {_decided:N0} responses count as right by {Names(parts)}. If that is not what tells right from "
            + $"wrong, name the part that does in {_key}{AndThreshold()}.";
    }

    private string? NoneRight()
    {
        if (_right > 0)
        {
            return null;
        }

        foreach ((RewardPart part, double highest) in _highest)
        {
            if (HasGuessedThreshold(part) && highest > 0 && highest < Threshold(part))
            {
                return $"No response counts as right so far: {part.Name} has given at most {Number(highest)}. If that "
                    + "is its value for a right response, set reward.threshold to it, or name another part in "
                    + "reward.correct.";
            }
        }

        RewardPart[] agreeing = [.. _reward.Rule.Steps.Where(step => step.Count > 1).SelectMany(step => step)];
        if (!_reward.IsRuleGuessed || !agreeing.Any(_accepting.Contains))
        {
            return null;
        }

        return $"No response counts as right so far: {Names(agreeing)} have never accepted the same one. If one of "
            + $"them is enough, name it in {_key}. If each is for a task of its own, it must give None for the other "
            + "tasks.";
    }

    private string AndThreshold() => _reward.Parts.Any(HasGuessedThreshold)
        ? ", and set reward.threshold to its value for a right response"
        : "";

    private sealed class Response
    {
        private readonly Verdict _verdict;

        public Response(string label, Verdict verdict, DecidingRule rule)
        {
            (Label, _verdict) = (label, verdict);
            Deciders = rule.Deciders(Has);
        }

        public string Label { get; }

        public RewardPart[] Deciders { get; }

        public bool IsRight => _verdict.Correct;

        public double Reward => _verdict.Reward;

        public double this[RewardPart part] => _verdict.Parts![part.Name];

        public bool Has(RewardPart part) => _verdict.Parts!.ContainsKey(part.Name);

        /// <summary>Whether the part has said itself, as verl's do, if the response is right.</summary>
        public bool IsStatedBy(RewardPart part) =>
            _verdict.Parts!.TryGetValue($"{part.Name}/{FunctionResult.Acc}", out double acc)
            && acc == (IsRight ? 1 : 0);
    }
}
