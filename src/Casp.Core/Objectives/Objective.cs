using System.Numerics;
using Casp.Objectives.Advantages;
using Casp.Objectives.Rules;
using Casp.Recipes;
using Casp.Verifiers;

namespace Casp.Objectives;

/// <summary>What a whole mini-batch holds, over all micro-batches and ranks.</summary>
internal readonly record struct BatchSize(long Responses, long Tokens)
    : IAdditionOperators<BatchSize, BatchSize, BatchSize>
{
    public static BatchSize operator +(BatchSize left, BatchSize right) =>
        new(left.Responses + right.Responses, left.Tokens + right.Tokens);
}

/// <summary>A method, as its parts: an advantage, a token rule and a way to average.</summary>
internal sealed record Objective(IGroupAdvantage Advantage, ITokenRule Rule)
{
    public Clip Clip { get; init; } = Clip.Default;

    public Aggregation Aggregation { get; init; } = Aggregation.TokenMean;

    /// <summary>The divisor of <see cref="Aggregation.FixedLength"/>.</summary>
    public int FixedLength { get; init; } = 1;

    public KlPenalty? Kl { get; init; }

    /// <summary>
    /// Set if responses come from another policy than the trainer's. Each token's update is then multiplied by the
    /// ratio of the two, up to this.
    /// </summary>
    public double? ImportanceCap { get; init; }

    /// <summary>PSR and NSR remove the responses that they do not learn from, which then do not count at all.</summary>
    public bool RemovesZeroAdvantage { get; init; }

    /// <summary>Whether the advantage is estimated from right (1) and wrong (0), whatever the rewards.</summary>
    public bool NeedsBinaryRewards { get; init; }

    /// <summary>Whether the advantage is relative to the group, so that a group of one teaches nothing.</summary>
    public bool Compares { get; init; } = true;

    /// <summary>Whether the advantage multiplies by the weights that the responses of a distinct group have.</summary>
    public bool AdvantageUsesWeights { get; init; } = Advantage is IWeightedAdvantage;

    /// <summary>The training step that it is for, counted from 1.</summary>
    public int Step { get; init; } = int.MaxValue;

    /// <summary>What the whole loss is multiplied by.</summary>
    public double Scale { get; init; } = 1;

    /// <summary>Whether it can learn from distinct groups.</summary>
    public bool UsesWeights => AdvantageUsesWeights && Rule.UsesWeights;

    /// <summary>
    /// Whether the trainer must recompute the old log-probabilities for a step's later updates. An 8-bit sampler
    /// differs from the trainer by enough for any rule. The first update needs no such pass, because its ratios are
    /// exactly 1.
    /// </summary>
    public bool RescoresOldPolicy => Rule.NeedsExactRatios || ImportanceCap is not null;

    public ITokenSelection? Selection => Rule as ITokenSelection;

    /// <summary>
    /// The advantages of a group, checked, since they may come from a user's code. A response without a reward gets 0,
    /// and the others are compared without it.
    /// </summary>
    public IReadOnlyList<double> Estimate(ResponseGroup group)
    {
        if (group.Responses.Any(response => response.Verdict.Unscored))
        {
            var scored = new ResponseGroup(group.Problem, group.Responses.Where(each => !each.Verdict.Unscored));
            var rest = new Queue<double>(scored.Responses.Count > (Compares ? 1 : 0) ? Estimate(scored) : []);
            return [.. group.Responses.Select(each => each.Verdict.Unscored || rest.Count == 0 ? 0 : rest.Dequeue())];
        }

        IReadOnlyList<double> advantages = Advantage.Estimate(group);
        return advantages.Count == group.Responses.Count && advantages.All(double.IsFinite)
            ? advantages
            : throw new InvalidOperationException($"{Advantage.GetType().Name} must give one finite value a reward.");
    }

    /// <summary>What it learns from, before any penalty for length.</summary>
    public double RewardOf(Verdict verdict)
    {
        if (NeedsBinaryRewards)
        {
            return verdict.Correct ? 1 : 0;
        }

        return verdict.Reward;
    }

    public bool Keeps(double advantage) => !RemovesZeroAdvantage || advantage != 0;

    /// <summary>Whether a response can have a gradient. One that cannot is never run through the model.</summary>
    public bool Teaches(double advantage, IReadOnlyList<bool>? selected) =>
        Kl is not null || Rule.LearnsWithoutAdvantage || Selection switch
        {
            null => advantage != 0,
            { DropsTheRest: true } => advantage != 0 && selected!.Contains(true),
            _ => advantage != 0 || selected!.Contains(true),
        };

    /// <summary>How many of a response's tokens the average counts.</summary>
    public int Counted(int length, IReadOnlyList<bool>? selected) =>
        Selection is { DropsTheRest: true } ? selected!.Count(chosen => chosen) : length;

    /// <summary>Each token's share of the mini-batch's loss and gradient.</summary>
    public TokenUpdate[] Apply(ScoredResponse response, BatchSize batch)
    {
        IReadOnlyList<TokenUpdate> updates = Rule.Apply(response with { Clip = Clip, Step = Step });
        if (updates.Count != response.Tokens.Count
            || Enumerable.Range(0, updates.Count).Any(i =>
                updates[i].CandidateWeights?.Count > response.Tokens[i].Top.Count))
        {
            throw new InvalidOperationException(
                $"{Rule.GetType().Name} must return one update a token, with no more candidate weights than its "
                + "Candidates property asks for.");
        }

        double share = Scale * Share(batch, Counted(updates.Count, response.Selected));
        double weight = response.Group?.Responses[response.Index].Weight ?? 1;
        return response.Each(i =>
        {
            bool dropped = Selection is { DropsTheRest: true } && !response.Selected![i];
            TokenUpdate own = response.ImportanceWeights is { } weights ? updates[i].Times(weights[i]) : updates[i];
            TokenUpdate update = Kl is null || dropped
                ? own
                : Kl.AddTo(own, response.Tokens[i].LogProb - response.ReferenceLogProbs![i], weight);
            return update.Times(share);
        });
    }

    /// <summary>
    /// The loss −weight · log π on each token, averaged as this objective's own is: no ratio, clip or KL term.
    /// </summary>
    public Objective Imitating(double weight) =>
        new(Advantage, new ImitationRule()) { Aggregation = Aggregation, FixedLength = FixedLength, Scale = weight };

    private double Share(BatchSize batch, int counted) => 1.0 / Math.Max(1, Aggregation switch
    {
        Aggregation.SequenceMean => batch.Responses * counted,
        Aggregation.FixedLength => batch.Responses * FixedLength,
        _ => batch.Tokens,
    });
}
