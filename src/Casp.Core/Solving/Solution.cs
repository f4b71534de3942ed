namespace Casp.Solving;

/// <summary>The one response that was chosen among several tries at a problem. Immutable.</summary>
public sealed class Solution
{
    internal Solution(string response, int tries) => (Response, Tries) = (response, tries);

    /// <summary>
    /// The first response that passed the check, or the one with the highest reward if none did. Without a check, the
    /// first response that gave the commonest answer.
    /// </summary>
    public string Response { get; }

    /// <summary>The final answer in the response; null if none was found.</summary>
    public string? Answer { get; internal init; }

    /// <summary>
    /// Whether the verifier accepts the response; null if that cannot be known. See <see cref="IsChecked"/>.
    /// </summary>
    public bool? Correct { get; internal init; }

    /// <summary>The number of the try that passed the check, from 1, or else the number of all the tries.</summary>
    public int Tries { get; }

    /// <summary>The share of the tries that gave this answer; null if a check chose the response.</summary>
    public double? Agreement { get; internal init; }

    /// <summary>
    /// Whether a check that needs no expected answer chose the response. If not, the majority did, and
    /// <see cref="Correct"/> only measures that choice against the problem's expected answer.
    /// </summary>
    public bool IsChecked => Agreement is null;
}
