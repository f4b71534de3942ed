using Casp.Verifiers;

namespace Casp.Evaluation;

/// <summary>The mean reward of some responses, and each part's mean over those that the part applied to.</summary>
/// <param name="Reward">Null if no response was scored.</param>
/// <param name="Parts">Null if the reward has no parts.</param>
internal sealed record MeanReward(double? Reward, Dictionary<string, double>? Parts)
{
    public static MeanReward Of(IEnumerable<Verdict> verdicts) =>
        Of([.. verdicts.Select(verdict => (verdict.Unscored ? (double?)null : verdict.Reward, verdict.Parts))]);

    /// <summary>The mean of means, each counted once.</summary>
    public static MeanReward Of(IEnumerable<MeanReward> means) =>
        Of([.. means.Select(mean => (mean.Reward, (IReadOnlyDictionary<string, double>?)mean.Parts))]);

    /// <summary>Whether a mean reward says more than pass@1 does, as it does not if rewards are all 0 or 1.</summary>
    public static bool IsShaped(double? reward, double? passAt1) => reward - passAt1 is < -1e-9 or > 1e-9;

    /// <summary>The reward and its parts in words; null if they say no more than pass@1.</summary>
    public string? Describe(double passAt1)
    {
        string parts = string.Join(", ", (Parts ?? []).Where(part => !part.Key.Contains('/'))
            .Select(part => $"{part.Key} {ShortNumber.Of(part.Value)}"));
        return parts.Length == 0 && !IsShaped(Reward, passAt1)
            ? null
            : $"mean reward {ShortNumber.Of(Reward)}{(parts.Length > 0 ? $" ({parts})" : "")}";
    }

    /// <summary>The means by their names in a run's metrics, which are TRL's.</summary>
    public IEnumerable<(string Name, double? Value)> Metrics() =>
        (Parts ?? []).Select(part => (MetricName(part.Key), (double?)part.Value)).Prepend(("reward", Reward));

    /// <summary>A number that a part logs as <c>mean</c> must not take the place of the part's own mean.</summary>
    private static string MetricName(string key) => key.Split('/') switch
    {
        [string part] => $"rewards/{part}/mean",
        [string part, string logged] when logged.Replace("logged_", "", StringComparison.Ordinal) == "mean" =>
            $"rewards/{part}/logged_{logged}",
        _ => $"rewards/{key}",
    };

    private static MeanReward Of((double? Reward, IReadOnlyDictionary<string, double>? Parts)[] all)
    {
        Dictionary<string, double> parts = all.Where(each => each.Parts is not null).SelectMany(each => each.Parts!)
            .GroupBy(part => part.Key, part => part.Value).ToDictionary(part => part.Key, part => part.Average());
        return new MeanReward(all.Average(each => each.Reward), parts.Count > 0 ? parts : null);
    }
}
