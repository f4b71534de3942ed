using System.Text.Json.Nodes;
using Casp.Backend;
using Casp.Benchmarks;
using Casp.Models;
using Casp.Recipes;
using static TorchSharp.torch;

namespace Casp.Tests.Export;

/// <summary>A small model folder in which every weight matters, with a byte-level tokenizer and spare rows.</summary>
internal sealed class ExportSource : IDisposable
{
    public const int Vocabulary = 301;

    private static readonly Settings Plain = new() { Device = "cpu", Dtype = Precision.Fp32 };

    /// <summary>With <paramref name="printable"/> it says only ASCII, since random bytes are no text.</summary>
    public ExportSource(string family, string changes = "{}", bool printable = false)
        : this(
            $$"""
            {
              "model_type": "{{family}}", "vocab_size": {{Vocabulary}}, "hidden_size": 64, "intermediate_size": 96,
              "num_hidden_layers": 2, "num_attention_heads": 4, "num_key_value_heads": 2,
              "max_position_embeddings": 512, "rope_theta": 5000, "tie_word_embeddings": true
            }
            """,
            changes,
            printable,
            deviation: 0.15)
    {
    }

    private ExportSource(string config, string changes, bool printable, double deviation)
    {
        Folder.Write("model/config.json", config);
        Change("config.json", changes);
        ByteTokenizer.Write(Path);
        using var engine = Engine.Create(Plain);
        using var model = new Decoder(ModelFolder.Open(Path).ReadConfig(), engine);
        ModelLoader.Randomize(model, training: false, seed: 1, deviation);
        using var generator = new Generator(1);
        foreach (Parameter norm in model.Parameters.Where(parameter => parameter.Neutral is not null))
        {
            norm.Value.normal_(norm.Neutral!.Value, 0.3, generator);
        }

        if (printable)
        {
            // One coordinate of the stream is held constant, and gives every other token a very low logit.
            const int Letters = 94;
            using var scope = NewDisposeScope();
            foreach (Parameter writer in model.Parameters
                .Where(parameter => parameter.Parts[0].Name.Split('.')[^2] is "o_proj" or "down_proj"))
            {
                writer.Value.narrow(0, 0, 1).zero_();
            }

            model.Parameters[0].Value.narrow(1, 0, 1).fill_(0.15);
            model.Output.Weight.Value.narrow(1, 0, 1).fill_(-20_000).narrow(0, 0, Letters).zero_();
        }

        SafeTensors.Write(Folder.Path("model/model.safetensors"), model.Tensors);
    }

    public static int[] Ids { get; } = [.. Enumerable.Range(0, 70).Select(i => i * 37 % 200)];

    public TempFolder Folder { get; } = new();

    public string Path => Folder.Path("model");

    /// <summary>In the shape of a family's tiny model, with some keys of its text model replaced.</summary>
    public static ExportSource Like(string tiny, string changes = "{}")
    {
        JsonNode keys = JsonNode.Parse(changes)!;
        keys["vocab_size"] ??= Vocabulary;
        keys["vocab_size_per_layer_input"] = keys["vocab_size"]!.DeepClone();
        return new(Families.Config(tiny, keys.ToJsonString()).Root.GetRawText(), "{}", printable: false, 0.2);
    }

    /// <summary>Our logits at every position of <see cref="Ids"/>.</summary>
    public static double[] Logits(string path)
    {
        var folder = ModelFolder.Open(path);
        using var engine = Engine.Create(Plain);
        using var model = new Decoder(folder.ReadConfig(), engine, folder.Adapter) { Longest = Ids.Length };
        ModelLoader.Load(model, folder, training: false);
        var tree = new PrefixTree();
        int[] rows = tree.Add(Ids);
        TokenBatch batch = tree.ToBatch();
        batch.Outputs.AddRange(rows);
        Tensor logits = engine.Buffer("logits", Ids.Length, model.Config.Vocabulary);
        model.Output.Forward(engine, model.Forward(batch), logits);
        return logits.ToDoubles();
    }

    /// <summary>The size of the difference, relative to that of the first.</summary>
    public static double Error(double[] expected, double[] actual)
    {
        Assert.Equal(expected.Length, actual.Length);
        return Math.Sqrt(expected.Zip(actual, (a, b) => (a - b) * (a - b)).Sum() / expected.Sum(a => a * a));
    }

    /// <summary>Sets keys in one of the model's JSON files. A dot leads into an object.</summary>
    public void Change(string name, string changes)
    {
        string path = Folder.Path("model/" + name);
        JsonNode json = JsonNode.Parse(File.Exists(path) ? File.ReadAllText(path) : "{}")!;
        foreach ((string key, JsonNode? value) in JsonNode.Parse(changes)!.AsObject())
        {
            string[] keys = key.Split('.');
            keys[..^1].Aggregate(json, (node, part) => node[part]!)[keys[^1]] = value?.DeepClone();
        }

        File.WriteAllText(path, json.ToJsonString());
    }

    public void Dispose() => Folder.Dispose();
}
