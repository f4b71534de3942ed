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
}
