// Trains with an objective of its own: dotnet run -c Release -- MODEL PROBLEMS RUN [STEPS]
using Casp.Objectives;
using Casp.Recipes;
using Casp.Training;

if (args.Length < 3)
{
    Console.Error.WriteLine("Arguments: MODEL PROBLEMS RUN [STEPS]");
    return 2;
}

var trainer = new Trainer(Recipe.Default
    .With("model", args[0])
    .With("data", args[1])
    .With("method", "grpo")
    .With("steps", args.Length > 3 ? args[3] : 20)
    .With("rollout.max_tokens", 24)
    .With("optimizer.learning_rate", 1e-5))
{
    Advantage = new AboveTheWorst(),
    TokenRule = new FavourTheUnlikely(),
    OnStep = step => Console.WriteLine($"step {step.Step}: gradient norm {step.Values["grad_norm"]:F3}"),
};
trainer.Train(args[2]);
return 0;

/// <summary>Learns from whatever beat the worst response of its group, and punishes nothing.</summary>
internal sealed class AboveTheWorst : IAdvantage
{
    public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards) =>
        [.. rewards.Select(reward => reward - rewards.Min())];
}

/// <summary>The loss −A · (log π − π), which pushes a token the less, the likelier it already is.</summary>
internal sealed class FavourTheUnlikely : ITokenRule
{
    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response) =>
    [
        .. response.Tokens.Select(token => new TokenUpdate(
            Loss: -response.Advantage * (token.LogProb - Math.Exp(token.LogProb)),
            Weight: -response.Advantage * (1 - Math.Exp(token.LogProb)))),
    ];
}
