using System.Collections.ObjectModel;
using Casp.Problems;
using Casp.Verifiers.Deciding;

namespace Casp.Verifiers;

/// <summary>
/// A reward that is the weighted sum of its parts, each of which is also logged by itself. A part that does not apply
/// to a response adds nothing, and a response to which none applies is <see cref="Verdict.Unscored"/>. So is
/// one on which a judge gave no readable verdict.
/// </summary>
public sealed class WeightedReward : IVerifier, IBatchVerifier
{
    private readonly RewardPart[] _parts;
    private readonly Lazy<DecidingRule> _rule;

    /// <summary>Takes one part or more, with different names.</summary>
    public WeightedReward(params IEnumerable<RewardPart> parts)
        : this(parts, RuleGuess.InOrder)
    {
    }

    /// <summary><paramref name="guess"/> is called only once the rule is needed, since it may start Python.</summary>
    internal WeightedReward(IEnumerable<RewardPart> parts, Func<RewardPart[], DecidingRule> guess)
    {
        _parts = [.. parts];
        if (_parts.Length == 0 || _parts.DistinctBy(part => part.Name).Count() < _parts.Length)
        {
            throw new InputException("A weighted reward needs one part or more, and each with a name of its own.");
        }

        _rule = new Lazy<DecidingRule>(() => guess(_parts));
    }

    /// <summary>
    /// The part that says whether a response is right, which pass@K counts. It may name several, with commas between
    /// them, and each of those that applies to a response must then accept it. Default: the first part; where that does
    /// not apply, the next that does, unless its name says that it is about format or length.
    /// </summary>
    public string CorrectBy
    {
        get => field ?? _parts[0].Name;
        init
        {
            ArgumentNullException.ThrowIfNull(value);
            string[] names =
                _parts.Any(part => part.Name == value) ? [value] : value.Split(',', StringSplitOptions.TrimEntries);
            _rule = new Lazy<DecidingRule>(DecidingRule.Named(names, _parts));
            IsRuleGuessed = false;
            field = value;
        }
    }

    int IVerifier.Concurrency => _parts.Max(part => part.Verifier.Concurrency);

    bool IBatchVerifier.NeedsBatches => _parts.Any(part => part.Verifier is IBatchVerifier { NeedsBatches: true });

    internal IReadOnlyList<RewardPart> Parts => _parts;

    internal DecidingRule Rule => _rule.Value;

    /// <summary>Whether the user has left it to Casp which parts decide.</summary>
    internal bool IsRuleGuessed { get; private init; } = true;

    /// <inheritdoc/>
    public Verdict Verify(Problem problem, string response) => Verify(new RewardRequest(problem, response));

    /// <inheritdoc/>
    public Verdict Verify(RewardRequest request) => Sum([.. _parts.Select(part => part.Verifier.Verify(request))]);

    /// <inheritdoc/>
    public void Check(Problem problem) => Array.ForEach(_parts, part => part.Verifier.Check(problem));

    Task<IReadOnlyList<Verdict>> IBatchVerifier.VerifyAsync(
        IReadOnlyList<RewardRequest> batch, CancellationToken cancel)
    {
        Verdict[][] byPart =
            [.. _parts.Select(part => new Grader(part.Verifier) { InOneBatch = true }.Grade(batch, cancel))];
        return Task.FromResult<IReadOnlyList<Verdict>>(
            [.. batch.Select((_, i) => Sum([.. byPart.Select(verdicts => verdicts[i])]))]);
    }

    /// <summary>The same sum with the rule that a record holds, if that fits its parts.</summary>
    internal WeightedReward Keeping(string rule) => new(_parts, parts => DecidingRule.Parse(rule, parts) ?? Rule);

    private Verdict Sum(Verdict[] verdicts)
    {
        Dictionary<string, double> values = [];
        Dictionary<string, string> extra = [];
        List<string> terms = [];
        double sum = 0;
        foreach ((RewardPart part, Verdict verdict) in _parts.Zip(verdicts))
        {
            string why = string.IsNullOrEmpty(verdict.Reason) ? "" : $" ({verdict.Reason})";
            terms.Add(verdict.Unscored
                ? $"{part.Name} none{why}"
                : FormattableString.Invariant($"{part.Name} {verdict.Reward:G4}{why}"));
            if (!verdict.Unscored)
            {
                sum += part.Weight * (values[part.Name] = verdict.Reward);
            }

            verdict.Parts?.ToList().ForEach(inner => values[$"{part.Name}/{inner.Key}"] = inner.Value);
            foreach ((string column, string text) in verdict.Extra ?? ReadOnlyDictionary<string, string>.Empty)
            {
                extra[extra.ContainsKey(column) ? $"{part.Name}/{column}" : column] = text;
            }
        }

        Verdict Of(RewardPart part) => verdicts[Array.IndexOf(_parts, part)];
        Verdict[] deciding = [.. Rule.Deciders(part => !Of(part).Unscored).Select(Of)];
        bool right = deciding.Length > 0 && deciding.All(verdict => verdict.Correct);
        string? extracted = deciding.Select(verdict => verdict.Extracted).FirstOrDefault(answer => answer is not null);
        bool isMissing = verdicts.Any(verdict => verdict.IsMissing);
        return new Verdict(right, string.Join(", ", terms), extracted)
        {
            Reward = sum,
            Unscored = isMissing || verdicts.All(verdict => verdict.Unscored),
            IsMissing = isMissing,
            Parts = values,
            Extra = extra.Count > 0 ? extra : null,
        };
    }
}
