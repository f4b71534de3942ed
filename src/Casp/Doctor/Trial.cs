using System.Diagnostics;
using System.Text.Json;
using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Training;

namespace Casp.Doctor;

/// <summary>A short run of GRPO on a tiny model. It has learned if the reward has clearly risen.</summary>
internal sealed record TrialRun(double FirstReward, double LastReward, double LargestGap, double Seconds)
{
    public bool Learned => LastReward > FirstReward + 0.2;
}

/// <summary>The speed of one kind of work, on a model with random weights.</summary>
internal sealed record Timing(string Work, long Weights, double TokensPerSecond);

/// <summary>What <c>casp doctor --report</c> adds to the self-check. It needs no file and no network.</summary>
internal static class Trial
{
    private const int PromptTokens = 128, ResponseTokens = 32, Group = 8;

    /// <summary>The shape of Qwen2.5-0.5B, for a GPU with this much free memory.</summary>
    private const string Large = """
        {"model_type": "qwen2", "vocab_size": 151936, "hidden_size": 896, "intermediate_size": 4864,
         "num_hidden_layers": 24, "num_attention_heads": 14, "num_key_value_heads": 2, "tie_word_embeddings": true}
        """;

    private const long RoomForLarge = 12_000_000_000;

    private const string Small = """
        {"model_type": "qwen2", "vocab_size": 2048, "hidden_size": 128, "intermediate_size": 384,
         "num_hidden_layers": 2, "num_attention_heads": 4, "num_key_value_heads": 2, "tie_word_embeddings": true}
        """;

    /// <summary>Teaches an untrained model to repeat the first of two digits, in a real run.</summary>
    public static TrialRun Train(Settings settings, CancellationToken cancel)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("casp-");
        try
        {
            string model = Path.Combine(folder.FullName, "model");
            new ScratchModel(["1", "2", "3", "4", ":"])
            { Layers = 2, Width = 32, Inner = 48, Heads = 2, Deviation = 0.1 }
                .Write(model, seed: 1);
            Problem[] problems =
            [
                .. from a in Enumerable.Range(1, 4)
                   from b in Enumerable.Range(1, 4)
                   select new Problem($"{a}{b}", $"{a} {b} :", $"{a}"),
            ];
            Recipe recipe = Recipe.Default.With("model", model).With("method", "grpo").With("steps", 40)
                .With("rollout.prompts", 16).With("rollout.max_tokens", 1).With("optimizer.learning_rate", 3e-3)
                .With("device", settings.Device).With("dtype", settings.Dtype).With("threads", settings.Threads);
            IReadOnlyList<StepRecord> steps = new Trainer(recipe) { Problems = problems, Log = _ => { } }
                .TrainAsync(Path.Combine(folder.FullName, "run"), null, cancel).Await().Steps;
            return new TrialRun(
                steps.Take(5).Average(step => step.Reward)!.Value,
                steps.TakeLast(5).Average(step => step.Reward)!.Value,
                steps.Max(step => step["logprob_gap"]) ?? 0,
                steps.Sum(step => step["seconds"])!.Value);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    /// <summary>Each kind of work is done twice, and the second time counts.</summary>
    public static Timing[] Time(Engine engine, CancellationToken cancel)
    {
        var config = new JsonFile("config.json", JsonElement.Parse(engine.Gpu?.Free >= RoomForLarge ? Large : Small));
        using var model = new Decoder(ModelConfig.Read(config), engine);
        model.Allocate(training: true);
        foreach (Parameter parameter in model.Parameters)
        {
            parameter.Fill((_, target) => target.normal_(parameter.Neutral ?? 0, 0.02));
        }

        Timing Timed(string work, int tokens, Action run)
        {
            run();
            long start = Stopwatch.GetTimestamp();
            run();
            double seconds = Stopwatch.GetElapsedTime(start).TotalSeconds;
            return new Timing(work, model.Parameters.Sum(parameter => parameter.Length), tokens / seconds);
        }

        List<Experience> drawn = [];
        Timing Sampling(int sequences) => Timed($"sampling {sequences} sequences", sequences * ResponseTokens, () =>
        {
            drawn.Clear();
            new Sampler(model, [], new RolloutSettings())
                .Sample(Requests(sequences / Group), (_, _, episode) => drawn.Add(new Experience(episode, 1)), cancel);
        });

        Timing[] sampling = [Sampling(8), Sampling(256), Sampling(64)];
        using var optimizer = new AdamW(model, new OptimizerSettings());
        var learner = new Learner(new Backpropagation(model, new UpdateSettings(), 1), optimizer);
        void Update()
        {
            learner.Learn([[.. drawn]], Methods.Supervised, 1e-6, new StepRecord(1), cancel);

            // Reading a number waits for the device.
            engine.Kernels.SumOfSquares([model.Parameters[^1].Gradient!]);
        }

        return [.. sampling, Timed("an update", (64 / Group * PromptTokens) + (64 * ResponseTokens), Update)];
    }

    private static SampleRequest[] Requests(int groups) =>
    [
        .. Enumerable.Range(0, groups).Select(group => new SampleRequest(
            [.. Enumerable.Range(group, PromptTokens)],
            [.. Enumerable.Range(0, Group).Select(i => new Draw(RandomStream.Seed("", group, i), ResponseTokens))])),
    ];
}
