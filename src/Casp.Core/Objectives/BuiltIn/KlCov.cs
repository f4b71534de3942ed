using System.ComponentModel.DataAnnotations;
using Casp.Recipes;

namespace Casp.Objectives.BuiltIn;

internal sealed class KlCov() : Method("kl-cov", "KL-Cov")
{
    public override Objective Create(Settings settings, int step) =>
        new(GrpoAdvantage.Estimator, new KlCovRule(settings.Of<KlCovSettings>()));

    public override void Check(Settings settings, Action<Notice> log)
    {
        if (settings.Update.Prompts == settings.Rollout.Prompts && settings.Update.Epochs == 1)
        {
            log(Notice.Warning(
                "with one update a step, kl-cov's penalty is always 0. Set update.prompts below rollout.prompts."));
        }
    }
}

/// <summary>
/// KL-Cov uses no clip. Instead, the tokens with the highest covariance between log-probability and advantage are
/// penalised for moving away from the old policy.
/// </summary>
internal sealed class KlCovRule(KlCovSettings settings) : ITokenSelection
{
    // The penalty has the same slope however small the log-ratio is. Two forward passes can round differently, so a
    // log-ratio below this is treated as 0.
    private const double Rounding = 1e-4;

    public bool DropsTheRest => false;

    public bool NeedsExactRatios => true;

    public bool UsesWeights => false;

    public IReadOnlyList<bool> Choose(IReadOnlyList<TokenSummary> tokens)
    {
        double advantage = tokens.Average(token => token.Advantage);
        double logProb = tokens.Average(token => token.LogProb);
        return ITokenSelection.Highest(
            [.. tokens.Select(token => (token.Advantage - advantage) * (token.LogProb - logProb))],
            (int)(settings.Fraction * tokens.Count));
    }

    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response) => response.Each(i =>
    {
        double loss = -response.Advantage * response.Ratio(i);
        double drift = response.Selected![i] ? response.LogRatio(i) : 0;
        double slope = Math.Abs(drift) < Rounding ? 0 : double.CopySign(settings.Coefficient, drift);
        return new TokenUpdate(loss + (slope * drift), loss + slope);
    });
}

internal sealed record KlCovSettings : MethodSettings
{
    [Range(0.0, 1.0, MinimumIsExclusive = true)]
    [Affects(Role.Training)]
    public double Fraction { get; init; } = 0.002;

    [Range(0.0, double.MaxValue)]
    [Affects(Role.Training)]
    public double Coefficient { get; init; } = 1;
}
