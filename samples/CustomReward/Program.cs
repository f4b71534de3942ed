// Teaches a model to answer with the number alone: dotnet run -c Release -- MODEL PROBLEMS RUN [STEPS]
using Casp;
using Casp.Problems;
using Casp.Recipes;
using Casp.Training;
using Casp.Verifiers;

try
{
    Recipe recipe = Recipe.Default
        .With("model", args.Length >= 3 ? args[0] : throw new InputException("Arguments: MODEL PROBLEMS RUN [STEPS]"))
        .With("data", args[1])
        .With("steps", args.Length > 3 ? args[3] : 20)
        .With("rollout.max_tokens", 24)
        .With("optimizer.learning_rate", 1e-5);
    new Trainer(recipe)
    {
        Verifier = new ShortAndRight(),
        Resume = true,
        Log = Console.Error.WriteLine,
        OnStep = step => Console.WriteLine($"step {step.Step}: reward {step.Values["reward"]:F3}"),
    }.Train(args[2]);
    return 0;
}
catch (InputException e)
{
    Console.Error.WriteLine(e.Message);
    return 2;
}

internal sealed class ShortAndRight : IVerifier
{
    public Verdict Verify(Problem problem, string response) => response.Split(' ', '.').Contains(problem.Answer)
        ? new Verdict(Correct: true) { Reward = (double)problem.Answer.Length / response.Length }
        : new Verdict(Correct: false, "the answer is not there");
}
