using System.ComponentModel.DataAnnotations;
using Casp.Objectives.Rules;
using Casp.Recipes;

namespace Casp.Objectives.BuiltIn;

internal sealed class UniformCasp() : Method("casp", "CaSP")
{
    public override Objective Create(Settings settings, int step) =>
        CaspRule.At(step, settings.Of<CaspSettings>(), softmax: false);
}

internal sealed class SoftmaxCasp() : Method("casp-softmax", "CaSP-softmax")
{
    public override Objective Create(Settings settings, int step) =>
        CaspRule.At(step, settings.Of<CaspSettings>(), softmax: true);
}

/// <summary>
/// CaSP's token rule, which differs from GRPO's only at forks (high-entropy tokens). With a positive advantage, a share
/// α of the update is spread over the N likeliest tokens. With a negative advantage, the update is multiplied by λ if
/// the sampled token was the likeliest.
/// </summary>
internal sealed class CaspRule(CaspSettings settings, bool softmax) : ITokenRule
{
    /// <summary>CaSP starts as GRPO for its warm-up.</summary>
    public static Objective At(int step, CaspSettings casp, bool softmax) =>
        new(GrpoAdvantage.Estimator, step <= casp.WarmupSteps ? new ClippedRule() : new CaspRule(casp, softmax));

    public int Candidates => settings.TopN;

    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response)
    {
        double advantage = response.Advantage;
        double threshold = settings.AllTokens
            ? double.NegativeInfinity
            : Forks.Threshold(response.Tokens, settings.ForkQuantile);
        return response.Each(i =>
        {
            TokenScore token = response.Tokens[i];
            bool fork = token.Entropy > threshold;

            // As in the paper, λ scales the ratio before the clip. The authors' code scales the advantage.
            double penalty = fork && advantage < 0 && token.Rank == 1 ? settings.Top1Penalty : 1;
            TokenUpdate update = response.Clip.Surrogate(advantage, penalty * response.Ratio(i));
            return fork && advantage > 0 ? Share(update, token.Top) : update;
        });
    }

    private TokenUpdate Share(TokenUpdate update, IReadOnlyList<Candidate> top)
    {
        double[] shares = [.. top.Take(settings.TopN).Select(candidate => softmax ? Math.Exp(candidate.LogProb) : 1)];
        double unit = update.Weight * settings.Alpha / shares.Sum();
        return update with
        {
            Weight = update.Weight * (1 - settings.Alpha),
            CandidateWeights = [.. shares.Select(share => share * unit)],
        };
    }
}

internal sealed record CaspSettings : MethodSettings
{
    [Range(0.0, 1.0)]
    [Affects(Role.Training)]
    public double Alpha { get; init; } = 0.01;

    [Range(1, 256)]
    [Affects(Role.Training), Has(Trait.Diagnostic)]
    public int TopN { get; init; } = 3;

    [Range(0.0, 1.0)]
    [Affects(Role.Training), Has(Trait.Diagnostic)]
    public double ForkQuantile { get; init; } = 0.8;

    [Affects(Role.Training)]
    public bool AllTokens { get; init; }

    [Range(0.0, double.MaxValue, MinimumIsExclusive = true)]
    [Affects(Role.Training)]
    public double Top1Penalty { get; init; } = 1.1;

    [Range(0, int.MaxValue)]
    [Affects(Role.Training)]
    public int WarmupSteps { get; init; }
}
