using Casp.Problems;

namespace Casp.Verifiers;

/// <summary>One term of a <see cref="WeightedReward"/>.</summary>
/// <param name="name">What it is logged as, in <c>rewards/NAME/mean</c>.</param>
/// <param name="verifier">Gives its value. Whoever made the verifier disposes it.</param>
/// <param name="weight">Multiplies the value. With 0, the part is only logged.</param>
public sealed class RewardPart(string name, IVerifier verifier, double weight = 1)
{
    /// <summary>What it is logged as.</summary>
    public string Name { get; } = string.IsNullOrWhiteSpace(name) || name.Contains('/', StringComparison.Ordinal)
        ? throw new InputException($"'{name}' cannot name a part of a reward. Use a word without a slash.")
        : name;

    /// <summary>Gives its value.</summary>
    public IVerifier Verifier { get; } = verifier ?? throw new ArgumentNullException(nameof(verifier));

    /// <summary>Multiplies the value.</summary>
    public double Weight { get; } =
        double.IsFinite(weight) ? weight : throw new InputException($"The weight of {name} must be a finite number.");

    /// <summary>Null unless the part was made by <see cref="Of"/>.</summary>
    internal Func<RewardRequest, double?>? Function { get; private init; }

    /// <summary>A part that is a function. It returns null where it does not apply; 1 or more is right.</summary>
    public static RewardPart Of(string name, Func<RewardRequest, double?> function, double weight = 1) =>
        new(name, new FunctionVerifier(function), weight) { Function = function };

    private sealed class FunctionVerifier(Func<RewardRequest, double?> function) : IVerifier
    {
        public Verdict Verify(Problem problem, string response) => Verify(new RewardRequest(problem, response));

        public Verdict Verify(RewardRequest request) => function(request) is double value
            ? new Verdict(value >= 1) { Reward = value }
            : new Verdict(false) { Unscored = true };
    }
}
