using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Training;
using static TorchSharp.torch;

namespace Casp.Testing;

/// <summary>A small decoder in memory, in which every weight is random, norms and adapters too.</summary>
internal sealed class RandomModel : IDisposable
{
    private readonly RandomStream _random;

    /// <summary><paramref name="changes"/> is JSON whose keys replace those of a small Qwen2's config.</summary>
    public RandomModel(
        string changes = "{}", string kernels = "portable", bool bf16 = false, LoraShape? lora = null, ulong seed = 1)
        : this(Config(changes), kernels, bf16, lora, seed)
    {
    }

    public RandomModel(JsonFile config, string kernels, bool bf16 = false, LoraShape? lora = null, ulong seed = 1)
    {
        _random = new RandomStream(seed);
        Model = new Decoder(ModelConfig.Read(config), Engines.Create(kernels, bf16), lora);
        Model.Allocate(training: true);
        foreach (Parameter parameter in Model.Parameters)
        {
            parameter.Fill((_, target) => target.copy_(Enumerable.Range(0, (int)target.NumberOfElements)
                .Select(_ => (parameter.Neutral ?? 0) + (0.15 * _random.NextNormal()))
                .ToColumn(CPU)
                .view(target.shape)));
        }
    }

    public Decoder Model { get; }

    public static JsonFile Config(string changes)
    {
        JsonNode config = JsonNode.Parse("""
            {"model_type": "qwen2", "vocab_size": 40, "hidden_size": 32, "intermediate_size": 48,
             "num_hidden_layers": 2, "num_attention_heads": 4, "num_key_value_heads": 2}
            """)!;
        foreach ((string key, JsonNode? value) in JsonNode.Parse(changes)!.AsObject())
        {
            config[key] = value?.DeepClone();
        }

        return new JsonFile("config.json", JsonSerializer.SerializeToElement(config));
    }

    /// <summary>Each trained tensor's gradient by name, which is then cleared.</summary>
    public static Dictionary<string, double[]> TakeGradients(Decoder model)
    {
        using var scope = NewDisposeScope();
        Dictionary<string, double[]> gradients = model.Trainable
            .SelectMany(parameter => parameter.Split(parameter.Gradient))
            .ToDictionary(tensor => tensor.Name, tensor => tensor.Get().ToDoubles());
        model.Trainable.ToList().ForEach(parameter => parameter.Gradient!.zero_());
        return gradients;
    }

    public int[] Ids(int count) => [.. Enumerable.Range(0, count).Select(_ => _random.Next(Model.Config.Vocabulary))];

    /// <summary>A group for each prompt length, with a random response for each of the other lengths.</summary>
    public Experience[] Groups(int[] promptLengths, int[] responseLengths) =>
    [
        .. promptLengths.Select(Ids).SelectMany(prompt => responseLengths.Select(n => Experiences.Of(prompt, Ids(n)))),
    ];

    /// <summary>Makes the logits the same after every token: these, and 0 for the rest.</summary>
    public void FixLogits(params (int Token, double Logit)[] logits)
    {
        foreach (Parameter parameter in Model.Parameters.Where(parameter => parameter.Neutral is null))
        {
            parameter.Fill(
                (part, target) => target.copy_(part.Name == "model.embed_tokens.weight" ? ones(1) : zeros(1)));
        }

        Model.Parameters.Single(p => p.Parts[0].Name == "model.norm.weight").Fill((_, target) => target.copy_(ones(1)));
        Model.Output.Weight.Fill((_, target) =>
            Array.ForEach(logits, entry => target[entry.Token].copy_(tensor(entry.Logit / Model.Config.Width))));
    }

    /// <summary>Responses by prompt, each with a seed of its own.</summary>
    public Episode[][] Sample(int[][] prompts, RolloutSettings settings, params int[] stopIds)
    {
        Episode[][] rollouts = [.. prompts.Select(_ => new Episode[settings.Samples])];
        Draw[] Draws(int prompt) =>
            [.. rollouts[prompt].Select((_, i) => new Draw(RandomStream.Seed("test", prompt, i), settings.MaxTokens))];
        new Sampler(Model, stopIds, settings) { Candidates = 3 }.Sample(
            [.. prompts.Select((prompt, index) => new SampleRequest(prompt, Draws(index)))],
            (prompt, index, rollout) => rollouts[prompt][index] = rollout);
        return rollouts;
    }

    public Dictionary<string, double[]> Gradients(
        Experience[] batch, Objective objective, int budget = 2048, bool recompute = false)
    {
        var settings = new UpdateSettings { MicroBatchTokens = budget, Recompute = recompute };
        new Backpropagation(Model, settings, 1, Model).Run(batch, objective);
        return TakeGradients(Model);
    }

    /// <summary>The same for a mean over tokens, from a pass for each experience, so that nothing is shared.</summary>
    public Dictionary<string, double[]> GradientsApart(Experience[] batch, Objective objective)
    {
        double tokens = batch.Sum(each => each.Episode.Ids.Length);
        return batch
            .SelectMany(each => Gradients([each], objective), (each, gradient) =>
                (gradient.Key, Values: gradient.Value.Select(value => value * each.Episode.Ids.Length / tokens)))
            .GroupBy(each => each.Key, each => each.Values)
            .ToDictionary(all => all.Key, all => all.Aggregate((a, b) => a.Zip(b, (x, y) => x + y)).ToArray());
    }

    public void Dispose()
    {
        Model.Dispose();
        Model.Engine.Dispose();
    }
}
