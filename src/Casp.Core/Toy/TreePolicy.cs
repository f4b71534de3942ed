namespace Casp.Toy;

/// <summary>A trained policy and its measures, which are computed exactly and not sampled.</summary>
/// <param name="Seed">The seed of its training.</param>
/// <param name="Choices">The probability of each action, in each of <see cref="Tree.States"/>.</param>
internal sealed record TreePolicy(long Seed, IReadOnlyDictionary<string, double[]> Choices)
{
    /// <summary>The number of responses in which the paper counts modes.</summary>
    public const int Draws = 1000;

    public double Accuracy => Tree.Modes.Sum(Reach);

    /// <summary>The expected number of distinct rewarded paths among <see cref="Draws"/> responses.</summary>
    public double Modes => Tree.Modes.Sum(mode => 1 - Math.Pow(1 - Reach(mode), Draws));

    /// <summary>The probability of the likeliest rewarded path.</summary>
    public double TopMode => Tree.Modes.Max(Reach);

    /// <summary>The probability of a path's last action, given the others.</summary>
    public double Choice(string path) => Choices[path[..^1]][Tree.Actions.IndexOf(path[^1], StringComparison.Ordinal)];

    /// <summary>The probability that a response starts with a path.</summary>
    public double Reach(string path) => path.Length == 0 ? 1 : Reach(path[..^1]) * Choice(path);
}
