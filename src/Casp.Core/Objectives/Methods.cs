using Casp.Objectives.Advantages;
using Casp.Objectives.Rules;
using Casp.Recipes;

namespace Casp.Objectives;

/// <summary>Every method by name: how it is put together, and the defaults in which it differs from GRPO.</summary>
internal static class Methods
{
    private static readonly GroupAdvantage Normalized = new(GroupScale.Deviation);

    private static readonly OrderedDictionary<string, Method> All = new()
    {
        ["casp"] = new((s, clip) => new(Normalized, new CaspRule(clip, s.Casp, softmax: false))),
        ["casp-softmax"] = new((s, clip) => new(Normalized, new CaspRule(clip, s.Casp, softmax: true))),
        ["grpo"] = new(Grpo),
        ["psr"] = new((_, clip) => Signed(1, 0, clip) with { RemovesZeroAdvantage = true }),
        ["nsr"] = new((_, clip) => Signed(0, -1, clip) with { RemovesZeroAdvantage = true }),
        ["w-reinforce"] = new((s, clip) => Signed(s.WReinforce.PositiveWeight, -1, clip)),
        ["entropy-bonus"] = new((s, clip) => new(Normalized, new EntropyBonusRule(clip, s.EntropyBonus.Coefficient))),
        ["entropy-advantage"] = new((s, clip) =>
            new(Normalized, new EntropyAdvantageRule(clip, s.EntropyAdvantage.Alpha, s.EntropyAdvantage.Kappa))),
        ["forking-tokens"] = new((s, clip) => new(Normalized, new ForkingTokensRule(clip, s.ForkingTokens.Fraction))),
        ["kl-cov"] = new((s, _) => new(Normalized, new KlCovRule(s.KlCov.Fraction, s.KlCov.Coefficient))),
        ["pass-at-k"] = new(
            (s, clip) => new(new PassAtKAdvantage(K(s)), new ClippedRule(clip)) { NeedsBinaryRewards = true },
            s => [("pass_at_k.k", Math.Max(2, s.Rollout.Samples / 4))]),
        ["dapo"] = new(Grpo, s =>
        [
            ("update.clip_high", 0.28),
            ("update.dual_clip", 10),
            ("rollout.dynamic_sampling", true),
            ("rollout.overlong_buffer", s.Rollout.MaxTokens / 5),
        ]),
        ["dr-grpo"] = new(
            (_, clip) => new(new GroupAdvantage(GroupScale.None), new ClippedRule(clip)),
            _ => [("update.aggregation", "fixed-length")]),
        ["rloo"] = new((_, clip) => new(new GroupAdvantage(GroupScale.LeaveOneOut), new ClippedRule(clip))),
        ["gspo"] = new(
            (_, clip) => new(Normalized, new SequenceRatioRule(clip)),
            _ => [("update.clip_low", 3e-4), ("update.clip_high", 4e-4), ("update.aggregation", "sequence-mean")]),
    };

    public static IEnumerable<string> Names => All.Keys;

    public static Objective Supervised { get; } = new(Normalized, new ImitationRule());

    /// <summary>The recipe keys that the method sets unless the user does.</summary>
    public static (string Key, object? Value)[] Defaults(Settings settings) =>
        Find(settings.Method).Defaults?.Invoke(settings) ?? [];

    /// <summary>The objective of a step, counted from 1: CaSP starts as GRPO for its warm-up.</summary>
    public static Objective Create(Settings settings, int step = int.MaxValue)
    {
        UpdateSettings update = settings.Update;
        bool warmingUp = settings.Method is "casp" or "casp-softmax" && step <= settings.Casp.WarmupSteps;
        var clip = new Clip(update.ClipLow, update.ClipHigh, update.DualClip);
        return Find(warmingUp ? "grpo" : settings.Method).Create(settings, clip) with
        {
            Aggregation = update.Aggregation,
            FixedLength = settings.Rollout.MaxTokens,
            Kl = update.KlCoefficient > 0 ? new KlPenalty(update.KlCoefficient, update.KlEstimator) : null,
        };
    }

    private static Method Find(string name) => All.TryGetValue(name, out Method? method)
        ? method
        : throw new InputException($"There is no method '{name}'. {Spelling.Choices(name, All.Keys)}");

    private static Objective Grpo(Settings settings, Clip clip) => new(Normalized, new ClippedRule(clip));

    private static Objective Signed(double right, double wrong, Clip clip) =>
        new(new SignAdvantage(right, wrong), new ClippedRule(clip)) { NeedsBinaryRewards = true };

    private static int K(Settings settings) => settings.PassAtK.K < settings.Rollout.Samples
        ? settings.PassAtK.K
        : throw new InputException(
            $"pass_at_k.k is {settings.PassAtK.K} and rollout.samples is {settings.Rollout.Samples}, which makes "
            + "every advantage 0. Make k smaller than the number of samples.");

    private sealed record Method(
        Func<Settings, Clip, Objective> Create, Func<Settings, (string, object?)[]>? Defaults = null);
}
