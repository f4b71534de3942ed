// Trains on a reward of its own, and then asks the result: dotnet run -c Release -- MODEL PROBLEMS RUN QUESTION
using Casp.Inference;
using Casp.Problems;
using Casp.Recipes;
using Casp.Training;
using Casp.Verifiers;
using Microsoft.Extensions.AI;

TrainingOptions options = new() { Model = args[0], Data = [args[1]], Steps = 20, MaxTokens = 24, LearningRate = 1e-5 };
Progress<TrainingProgress> progress = new(now => Console.WriteLine($"{now.Done}/{now.Total} {now.Step?.Reward:F2}"));
TrainingResult run = await new Trainer(options) { Verifier = new ShortAndRight() }.TrainAsync(args[2], progress);

using IChatClient chat = await LanguageModel.LoadAsync(run.Folder);
ChatResponse response = await chat.GetResponseAsync(args[3]);
Console.WriteLine($"Answer: {response.Text}");

internal sealed class ShortAndRight : IVerifier
{
    public Verdict Verify(Problem problem, string response) => response.Contains(problem.Answer)
        ? new Verdict(Correct: true) { Reward = (double)problem.Answer.Length / response.Length }
        : new Verdict(Correct: false);
}
