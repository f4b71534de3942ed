using Casp.Recipes;

namespace Casp.Objectives;

/// <summary>What a whole mini-batch holds, over all micro-batches and ranks.</summary>
internal readonly record struct BatchSize(long Responses, long Tokens);

/// <summary>A method, as its parts: an advantage, a token rule and a way to average.</summary>
internal sealed record Objective(IAdvantage Advantage, ITokenRule Rule)
{
    public Aggregation Aggregation { get; init; } = Aggregation.TokenMean;

    /// <summary>The divisor of <see cref="Aggregation.FixedLength"/>.</summary>
    public int FixedLength { get; init; } = 1;

    public KlPenalty? Kl { get; init; }

    /// <summary>PSR and NSR remove the responses that they do not learn from, which then do not count at all.</summary>
    public bool RemovesZeroAdvantage { get; init; }

    /// <summary>Whether the advantage is estimated from right (1) and wrong (0), whatever the rewards.</summary>
    public bool NeedsBinaryRewards { get; init; }

    /// <summary>Whether the rule would mistake the sampler's different rounding for a change of policy.</summary>
    public bool RescoresOldPolicy => Rule is Rules.KlCovRule;

    public ITokenSelection? Selection => Rule as ITokenSelection;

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
        IReadOnlyList<TokenUpdate> updates = Rule.Apply(response);
        if (updates.Count != response.Tokens.Count
            || Enumerable.Range(0, updates.Count).Any(i =>
                updates[i].CandidateWeights?.Count > response.Tokens[i].Top.Count))
        {
            throw new InvalidOperationException(
                $"{Rule.GetType().Name} must return one update a token, with no more candidate weights than its "
                + "Candidates property asks for.");
        }

        double divisor = Aggregation switch
        {
            Aggregation.SequenceMean => batch.Responses * Counted(updates.Count, response.Selected),
            Aggregation.FixedLength => batch.Responses * FixedLength,
            _ => batch.Tokens,
        };
        return response.Each(i =>
        {
            bool dropped = Selection is { DropsTheRest: true } && !response.Selected![i];
            TokenUpdate update = Kl is null || dropped
                ? updates[i]
                : Kl.AddTo(updates[i], response.Tokens[i].LogProb - response.ReferenceLogProbs![i]);
            return update.Times(1 / Math.Max(1, divisor));
        });
    }
}
