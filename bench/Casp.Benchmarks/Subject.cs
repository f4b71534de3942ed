using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Backend;
using Casp.Models;
using Casp.Recipes;
using static TorchSharp.torch;

namespace Casp.Benchmarks;

/// <summary>The model that is measured: a folder, or random weights in the shape of a published model.</summary>
internal sealed class Subject
{
    public const string Standard = "smollm2-135m";

    /// <summary>A prime, so that no two rows of a weight start at the same place in the noise.</summary>
    private const int NoiseLength = 1_000_003;

    private static readonly OrderedDictionary<string, Shape> Shapes = new()
    {
        [Standard] = new("llama", 49_152, 576, 1536, 30, 9, 3, Tied: true),
        ["qwen2.5-0.5b"] = new("qwen2", 151_936, 896, 4864, 24, 14, 2, Tied: true),
        ["qwen2.5-7b"] = new("qwen2", 152_064, 3584, 18_944, 28, 28, 4, Tied: false),
        ["qwen3-0.6b"] = new("qwen3", 151_936, 1024, 3072, 28, 16, 8, Tied: true),
        ["qwen3.5-0.8b"] = new("qwen3_5_text", 248_320, 1024, 3584, 24, 8, 2, Tied: true)
        {
            More = """{"linear_num_value_heads": 16}""",
        },
        ["gemma3-1b"] = new("gemma3_text", 262_144, 1152, 6912, 26, 4, 1, Tied: true)
        {
            More = """{"sliding_window": 512}""",
        },
        ["lfm2.5-350m"] = new("lfm2", 65_536, 1024, 6656, 16, 16, 8, Tied: true)
        {
            More = """{"full_attn_idxs": [2, 5, 8, 10, 12, 14]}""",
        },
        ["tiny"] = new("qwen2", 512, 64, 128, 2, 2, 1, Tied: true),
    };

    public Subject(string name)
    {
        Name = name;
        Folder = Shapes.ContainsKey(name) ? null
            : Directory.Exists(name) ? ModelFolder.Open(name)
            : throw new InputException($"'{name}' is no folder and no shape. {Spelling.Choices(name, Shapes.Keys)}");
        Json = Folder is null
            ? new JsonFile(name, Shapes[name].ToJson()).Over(Shapes[name].More)
            : JsonFile.Read(Folder.File("config.json"));
        Config = ModelConfig.Read(Json);
    }

    public static IEnumerable<string> Names => Shapes.Keys;

    public string Name { get; }

    public ModelFolder? Folder { get; }

    public JsonFile Json { get; }

    public ModelConfig Config { get; }

    public Decoder Load(Engine engine, bool training, LoraShape? lora = null, bool int8Base = false)
    {
        var model = new Decoder(Config, engine, lora) { HasInt8Base = int8Base };
        if (Folder is null)
        {
            Randomize(model, training);
        }
        else
        {
            ModelLoader.Load(model, Folder, training);
        }

        return model;
    }

    /// <summary>The model's folder. Random weights are first written to <paramref name="path"/>.</summary>
    public ModelFolder ToFolder(string path)
    {
        if (Folder is not null)
        {
            return Folder;
        }

        using var engine = Engine.Create(new Settings { Device = "cpu", Dtype = Precision.Bf16 });
        using Decoder model = Load(engine, training: false);
        Directory.CreateDirectory(path);
        File.WriteAllText(Path.Combine(path, "config.json"), Json.Root.GetRawText());
        SafeTensors.Write(Path.Combine(path, ModelFolder.WeightsFile), model.Tensors, engine.Type);
        ByteTokenizer.Write(path);
        return ModelFolder.Open(path);
    }

    /// <summary>Repeats one stretch of noise, because drawing billions of normal numbers takes minutes.</summary>
    public static void Randomize(Decoder model, bool training)
    {
        using var scope = NewDisposeScope();
        using var generator = new Generator(1);
        Tensor noise = empty(2 * NoiseLength).normal_(0, 0.02, generator);
        var random = new RandomStream(1);
        model.Allocate(training);
        foreach (Parameter parameter in model.Parameters)
        {
            parameter.Fill((_, target) =>
            {
                foreach (Tensor chunk in target.view(-1).split(NoiseLength))
                {
                    chunk.copy_(parameter.Neutral is double neutral
                        ? tensor(neutral)
                        : noise.narrow(0, random.Next(NoiseLength), chunk.size(0)));
                }
            });
        }
    }

    private sealed record Shape(
        string Family, int Vocabulary, int Width, int Inner, int Layers, int Heads, int KeyHeads, bool Tied)
    {
        /// <summary>The family's own keys, where they are not its defaults.</summary>
        public string More { get; init; } = "{}";

        public JsonElement ToJson() => JsonSerializer.SerializeToElement(new JsonObject
        {
            ["model_type"] = Family,
            ["vocab_size"] = Vocabulary,
            ["hidden_size"] = Width,
            ["intermediate_size"] = Inner,
            ["num_hidden_layers"] = Layers,
            ["num_attention_heads"] = Heads,
            ["num_key_value_heads"] = KeyHeads,
            ["max_position_embeddings"] = 8192,
            ["rope_theta"] = 100_000,
            ["tie_word_embeddings"] = Tied,
        });
    }
}
