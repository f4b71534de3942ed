using Casp.Models;

namespace Casp.Cli.Demo;

/// <summary>Writes what the demo starts from: puzzles, an untrained model, and the recipes that it then runs.</summary>
internal static class DemoFiles
{
    private const int TestPuzzles = 300;
    private const int ValidationPuzzles = 300;
    private const int SolutionsEach = 6;

    /// <summary>Returns how many puzzles are for training. No puzzle is in two of the files.</summary>
    public static int Write(string folder, long seed)
    {
        string Place(string name) => Path.Combine(folder, name);

        // The split is the same for every seed, so that runs can be compared on the same puzzles.
        var random = new RandomStream(RandomStream.Seed("puzzles"));
        Puzzle[] all = Puzzles.All(random);
        Puzzle[] training = all[(TestPuzzles + ValidationPuzzles)..];
        Directory.CreateDirectory(Place("countdown"));
        Puzzles.Write(Place("countdown/test.jsonl"), all[..TestPuzzles]);
        Puzzles.Write(Place("countdown/validation.jsonl"), all.Skip(TestPuzzles).Take(ValidationPuzzles));
        Puzzles.Write(Place("countdown/train.jsonl"), training);
        Puzzles.Write(
            Place("countdown/solutions.jsonl"), Enumerable.Repeat(training, SolutionsEach).SelectMany(p => p), random);
        new ScratchModel(Puzzles.Words).Write(Place("untrained"), seed);

        File.WriteAllText(Place("sft.yaml"), $"""
            # casp sft sft.yaml --out sft
            model: untrained
            data: countdown/solutions.jsonl
            seed: {seed}
            steps: 2000
            update:
              prompts: 64
            optimizer:
              learning_rate: 3.0e-3
              warmup_steps: 50
              schedule: cosine
            checkpoint:
              every: 500

            """);
        foreach (string method in (string[])["grpo", "casp"])
        {
            File.WriteAllText(Place($"{method}.yaml"), $"""
                # casp train {method}.yaml --out {method}
                model: sft
                data: countdown/train.jsonl
                method: {method}
                seed: {seed}
                steps: 400
                rollout:
                  prompts: 32
                  samples: 8
                  max_tokens: 20
                  batch: 256
                optimizer:
                  learning_rate: 1.0e-4
                checkpoint:
                  every: 100

                """ + (method == "casp" ? "casp:\n  alpha: 0.05\n" : ""));
        }

        File.WriteAllText(Place("eval.yaml"), """
            # casp eval eval.yaml --model casp --out eval-casp
            data: countdown/test.jsonl
            eval:
              samples: 64
            rollout:
              max_tokens: 20
              batch: 256

            """);
        return training.Length;
    }
}
