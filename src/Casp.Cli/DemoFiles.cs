using Casp.Cli.Generators;

namespace Casp.Cli;

/// <summary>Writes what the demo starts from: puzzles, an untrained model, and the recipes that it then runs.</summary>
internal static class DemoFiles
{
    /// <summary>
    /// Each tried three settings on the validation puzzles; docs/training.md says how one was chosen. Rehearsal has
    /// fewer steps, so that with those for its bank it samples no more responses than the others.
    /// </summary>
    private static readonly (string Name, int Steps, string Rate, string Keys)[] Methods =
    [
        ("grpo", 400, "2.0e-5", "method: grpo"),
        ("casp", 400, "1.2e-4", "method: casp\ncasp:\n  alpha: 0.1"),
        ("rehearsal", 266, "2.0e-4", "method: grpo\nrehearsal:\n  weight: 1.5\n  samples: 4\n  responses: 2"),
        ("distinct", 400, "2.0e-4", "method: distinct\ndistinct:\n  power: 0.75"),
    ];

    /// <summary>Returns how many puzzles are for training.</summary>
    public static int Write(string folder, long seed)
    {
        string Place(string name) => Path.Combine(folder, name);

        // The split is the same for every seed, so that runs can be compared on the same puzzles.
        int puzzles = CountdownPuzzles.Easy.Write(Directory.CreateDirectory(Place("countdown")).FullName, seed: 0);
        CountdownPuzzles.Easy.Model.Write(Place("untrained"), seed);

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
        foreach ((string name, int steps, string rate, string keys) in Methods)
        {
            File.WriteAllText(Place($"{name}.yaml"), $"""
                # casp train {name}.yaml --out {name}
                model: sft
                data: countdown/train.jsonl
                seed: {seed}
                steps: {steps}
                rollout:
                  prompts: 32
                  samples: 8
                  max_tokens: 20
                  batch: 256
                update:
                  prompts: 8
                optimizer:
                  learning_rate: {rate}
                  schedule: cosine
                checkpoint:
                  every: 100
                {keys}

                """);
        }

        File.WriteAllText(Place("eval.yaml"), """
            # casp eval eval.yaml --model casp --out eval-casp
            data: countdown/test.jsonl
            eval:
              samples: 64
              greedy: true
            rollout:
              max_tokens: 20
              batch: 256

            """);
        return puzzles;
    }
}
