namespace Casp.Verifiers;

/// <summary>What a verifier made of a response.</summary>
/// <param name="Correct">Whether the response solves the problem. pass@K counts this.</param>
/// <param name="Reason">Why, in a few words.</param>
/// <param name="Extracted">The final answer that was found in the response, if any.</param>
public sealed record Verdict(bool Correct, string Reason = "", string? Extracted = null)
{
    private readonly double? _reward;

    /// <summary>What training maximises; any finite number. Default: 1 if correct, else 0.</summary>
    public double Reward
    {
        get => _reward ?? (Correct ? 1 : 0);
        init => _reward = value;
    }

    /// <summary>
    /// Whether the reward does not apply to this response, as when a reward function returns <c>None</c>. The response
    /// is then left out of means and gets an advantage of 0. Default: false.
    /// </summary>
    public bool Unscored { get; init; }

    /// <summary>Named numbers behind the reward, whose means are logged and drawn. Default: none.</summary>
    public IReadOnlyDictionary<string, double>? Parts { get; init; }

    /// <summary>
    /// Whether it is unscored although the reward applies, as when a judge cannot be read. A sum with such a part is
    /// unscored too, since leaving the part out would count it as 0.
    /// </summary>
    internal bool IsMissing { get; init; }

    /// <summary>Named texts that a reward function wants logged with the response.</summary>
    internal IReadOnlyDictionary<string, string>? Extra { get; init; }
}
