using System.Text.Json.Nodes;
using Casp.Backend;
using Casp.Recipes;

namespace Casp.Models;

/// <summary>Writes an untrained Llama with a tokenizer of whole words, as an ordinary Hugging Face folder.</summary>
/// <param name="Words">Its tokens, after the end token (id 0) and the unknown one (1). White space is dropped.</param>
internal sealed record ScratchModel(IReadOnlyList<string> Words)
{
    private const string End = "<end>";
    private const string Unknown = "<unk>";

    public int Layers { get; init; } = 3;

    public int Width { get; init; } = 96;

    public int Inner { get; init; } = 256;

    public int Heads { get; init; } = 3;

    public int Context { get; init; } = 128;

    public double Deviation { get; init; } = 0.02;

    public void Write(string folder, long seed)
    {
        Directory.CreateDirectory(folder);
        string[] tokens = [End, Unknown, .. Words];
        void Save(string name, JsonObject json) => ModelWriter.WriteJson(Path.Combine(folder, name), json);

        Save("config.json", new JsonObject
        {
            ["architectures"] = new JsonArray("LlamaForCausalLM"),
            ["model_type"] = "llama",
            ["vocab_size"] = tokens.Length,
            ["hidden_size"] = Width,
            ["intermediate_size"] = Inner,
            ["num_hidden_layers"] = Layers,
            ["num_attention_heads"] = Heads,
            ["max_position_embeddings"] = Context,
            ["rope_theta"] = 100.0,
            ["tie_word_embeddings"] = false,
            ["bos_token_id"] = null,
            ["eos_token_id"] = 0,
            ["torch_dtype"] = "float32",
        });
        Save("tokenizer.json", Tokenizer(tokens));
        Save("tokenizer_config.json", new JsonObject
        {
            ["tokenizer_class"] = "PreTrainedTokenizerFast",
            ["eos_token"] = End,
            ["unk_token"] = Unknown,
        });

        using var engine = Engine.Create(new Settings { Device = "cpu", Dtype = Precision.Fp32 });
        using var model = new Decoder(ModelConfig.Read(JsonFile.Read(Path.Combine(folder, "config.json"))), engine);
        ModelLoader.Randomize(model, training: false, seed, Deviation);
        SafeTensors.Write(Path.Combine(folder, ModelFolder.WeightsFile), model.Tensors);
    }

    private static JsonObject Tokenizer(string[] tokens) => new()
    {
        ["version"] = "1.0",
        ["added_tokens"] = new JsonArray(new JsonObject
        {
            ["id"] = 0,
            ["content"] = End,
            ["single_word"] = false,
            ["lstrip"] = false,
            ["rstrip"] = false,
            ["normalized"] = false,
            ["special"] = true,
        }),
        ["pre_tokenizer"] = new JsonObject
        {
            ["type"] = "Split",
            ["pattern"] = new JsonObject { ["Regex"] = @"\d+|\p{L}+|\S" },
            ["behavior"] = "Removed",
            ["invert"] = true,
        },
        ["decoder"] = new JsonObject { ["type"] = "Fuse" },
        ["model"] = new JsonObject
        {
            ["type"] = "WordLevel",
            ["unk_token"] = Unknown,
            ["vocab"] = new JsonObject(tokens.Select((token, id) => KeyValuePair.Create(token, (JsonNode?)id))),
        },
    };
}
