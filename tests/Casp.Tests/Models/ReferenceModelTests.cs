using System.Text.Json;
using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Scoring;
using Casp.Training;
using static TorchSharp.torch;

namespace Casp.Tests.Models;

/// <summary>Against numbers that transformers computed in float64.</summary>
public class ReferenceModelTests
{
    public static IEnumerable<object[]> Cases =>
        from name in ((string[])["qwen2", "llama3", "qwen3", "qwen2-lora"]).Select(name => "models/" + name)
            .Concat(Families.Names.Concat(Families.Adapters).Select(name => "families/" + name))
        from kernels in Engines.Names
        select new object[] { name, kernels };

    [Theory]
    [MemberData(nameof(Cases))]
    public void Log_probabilities_and_gradients_match_transformers(string name, string kernels)
    {
        // These two magnify the rounding of fp32, so the order of a product's additions shows.
        double share = name is "families/gemma4" or "families/qwen3_5" ? 5e-4 : 1e-4;
        AssertMatches(Repository.Reference(name), kernels, share);
    }

    /// <summary>Holds a fixture to the numbers beside it, and each gradient to a share of its norm.</summary>
    internal static void AssertMatches(string path, string kernels, double share = 1e-4)
    {
        var folder = ModelFolder.Open(path);
        using var scope = NewDisposeScope();
        using Engine engine = Engines.Create(kernels);
        using var model = new Decoder(folder.ReadConfig(), engine, folder.Adapter);
        ModelLoader.Load(model, folder, training: true);
        JsonElement expected = JsonElement.Parse(File.ReadAllText(path + ".expected.json"));

        Experience[] sequences = CheckScores(model, expected);
        Tally tally = new Backpropagation(model, new UpdateSettings(), 1).Run(sequences, Methods.Supervised);

        Assert.Equal(expected.GetProperty("loss").GetDouble(), tally.Loss, 1e-5);
        Close.Tensors(Gradients(path), RandomModel.TakeGradients(model), share);
    }

    /// <summary>
    /// Single tokens can be far off. At a sequence's first, the delta rule's normalised output has the sign of q · k,
    /// which the tiny Qwen3.5 has near 0.
    /// </summary>
    [Theory]
    [MemberData(nameof(Families.Each), MemberType = typeof(Families))]
    public void In_bf16_a_family_stays_near_the_reference(string name)
    {
        string path = Families.Path(name);
        var folder = ModelFolder.Open(path);
        JsonElement expected = JsonElement.Parse(File.ReadAllText(path + ".expected.json"));
        foreach (string kernels in (string[])["portable", "tensors"])
        {
            using var scope = NewDisposeScope();
            using Engine engine = Engines.Create(kernels, bf16: true);
            using var model = new Decoder(folder.ReadConfig(), engine);
            ModelLoader.Load(model, folder, training: false);

            double error = new Scorer(model).Score(Sequences(expected)).SelectMany(tokens => tokens)
                .Zip(All<double>(expected, "logprobs"), (token, exact) => Math.Abs(token.LogProb - exact)).Average();
            Assert.InRange(error, 0, 0.2);
        }
    }

    [Theory]
    [MemberData(nameof(Families.Each), MemberType = typeof(Families))]
    public void A_config_as_transformers_5_writes_it_gives_the_same_model(string name)
    {
        string path = Families.Path(name);
        using Engine engine = Engines.Create();
        using var model = new Decoder(ModelConfig.Read(JsonFile.Read(path + ".resaved-config.json")), engine);
        ModelLoader.Load(model, ModelFolder.Open(path), training: false);

        CheckScores(model, JsonElement.Parse(File.ReadAllText(path + ".expected.json")));
    }

    [Theory]
    [InlineData("portable")]
    [InlineData("tensors")]
    public void LongRoPE_takes_its_long_factors_when_sequences_may_be_long(string kernels)
    {
        var folder = ModelFolder.Open(Families.Path("phi3"));
        JsonElement sequence = JsonFile.Read(folder.Path + ".expected.json")["long"]!.Value;
        using Engine engine = Engines.Create(kernels);
        using var model = new Decoder(folder.ReadConfig(), engine);
        ModelLoader.Load(model, folder, training: false);
        model.Longest = sequence.GetProperty("ids").GetArrayLength();

        CheckScores(model, JsonSerializer.SerializeToElement(new { sequences = new[] { sequence } }));
    }

    [SkippableFact]
    public void SmolLM2_matches_transformers()
    {
        var folder = ModelFolder.Open(SmolLm.Path);
        using var engine = Engine.Create(new Settings { Dtype = Precision.Fp32, Device = "cpu" });
        using var model = new Decoder(folder.ReadConfig(), engine);
        ModelLoader.Load(model, folder, training: false);
        CheckScores(model, JsonElement.Parse(File.ReadAllText(SharedData.Path("models/expected.json"))));
    }

    private static Dictionary<string, double[]> Gradients(string path)
    {
        using var scope = NewDisposeScope();
        return SafeTensors.Open(path + ".gradients.safetensors").ToDictionary(
            pair => pair.Key.Replace(".default", "", StringComparison.Ordinal), pair => pair.Value.Read().ToDoubles());
    }

    private static IEnumerable<T> All<T>(JsonElement expected, string key) => expected.GetProperty("sequences")
        .EnumerateArray().SelectMany(sequence => sequence.GetProperty(key).Deserialize<T[]>()!);

    private static Experience[] Sequences(JsonElement expected) =>
    [
        .. expected.GetProperty("sequences").EnumerateArray()
            .Select(sequence => sequence.GetProperty("ids").Deserialize<int[]>()!)
            .Select(ids => Experiences.Of(ids[..1], ids[1..])),
    ];

    private static Experience[] CheckScores(Decoder model, JsonElement expected)
    {
        Experience[] experiences = Sequences(expected);
        TokenScore[] tokens = [.. new Scorer(model).Score(experiences, candidates: 3).SelectMany(scores => scores)];

        Close.Each(All<double>(expected, "logprobs"), tokens.Select(token => token.LogProb), 1e-4);
        Close.Each(All<double>(expected, "entropies"), tokens.Select(token => token.Entropy), 1e-4);
        Assert.Equal(
            All<int[]>(expected, "top_ids"), tokens.Select(token => token.Top.Select(top => top.Token).ToArray()));
        return experiences;
    }
}
