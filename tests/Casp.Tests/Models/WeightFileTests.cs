using System.Text.Json;
using Casp.Backend;
using Casp.Models;
using static TorchSharp.torch;

namespace Casp.Tests.Models;

public sealed class WeightFileTests : IDisposable
{
    private const string Embedding = "model.embed_tokens.weight";

    private readonly TempFolder _folder = new();
    private readonly RandomModel _original = new();

    private NamedTensor[] Tensors => _original.Model.Tensors;

    private string Weights => _folder.Path("model.safetensors");

    public void Dispose()
    {
        _folder.Dispose();
        _original.Dispose();
    }

    [Theory]
    [InlineData(ScalarType.Float32)]
    [InlineData(ScalarType.BFloat16)]
    [InlineData(ScalarType.Float16)]
    public void Shards_of_each_type_load_exactly(ScalarType type)
    {
        using var scope = NewDisposeScope();
        var map = new Dictionary<string, string>();
        foreach ((int index, NamedTensor[] shard) in Tensors.Chunk(11).Index())
        {
            SafeTensors.Write(_folder.Path($"part-{index}.safetensors"), shard, type);
            Array.ForEach(shard, tensor => map[tensor.Name] = $"part-{index}.safetensors");
        }

        _folder.Write("model.safetensors.index.json", JsonSerializer.Serialize(new { weight_map = map }));

        Close.Tensors(Tensors.ToDictionary(t => t.Name, t => t.Get().to_type(type).ToDoubles()), Load(), 0);
    }

    [Fact]
    public void An_untied_model_without_its_output_weights_is_refused()
    {
        SafeTensors.Write(Weights, [.. Tensors.Where(tensor => tensor.Name != "lm_head.weight")]);

        Refused("lacks lm_head.weight");
    }

    [Fact]
    public void A_tied_model_may_repeat_its_embedding_but_not_contradict_it()
    {
        const string Tied = """{"tie_word_embeddings": true}""";
        NamedTensor[] shared = [.. Tensors.Where(tensor => tensor.Name != "lm_head.weight")];
        NamedTensor repeated = shared.Single(tensor => tensor.Name == Embedding) with { Name = "lm_head.weight" };
        SafeTensors.Write(Weights, [.. shared, repeated]);
        Assert.Equal(shared.Length, Load(Tied).Count);

        SafeTensors.Write(Weights, Tensors);
        Refused("tie_word_embeddings", Tied);
    }

    [Fact]
    public void A_tensor_that_the_decoder_would_ignore_is_refused()
    {
        SafeTensors.Write(Weights, Tensors);

        Refused("_proj.bias", """{"model_type": "llama"}""");
        Refused("model.layers.1.", """{"num_hidden_layers": 1}""");
        Refused("[48, 32], but the model's config asks for [64, 32]", """{"intermediate_size": 64}""");
    }

    [Fact]
    public void A_Git_LFS_pointer_and_a_missing_file_are_named()
    {
        Refused("has no model.safetensors");
        _folder.Write("model.safetensors", "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n");
        Refused("git lfs pull");
    }

    [Fact]
    public void Every_truncation_is_refused_and_no_damage_to_the_header_crashes()
    {
        SafeTensors.Write(Weights, Tensors);
        byte[] whole = File.ReadAllBytes(Weights);
        var random = new RandomStream(5);
        for (int trial = 0; trial < 150; trial++)
        {
            File.WriteAllBytes(Weights, whole[..(trial < 20 ? trial : random.Next(whole.Length))]);
            Refused("not a whole safetensors file");

            byte[] damaged = [.. whole];
            damaged[random.Next(8 + BitConverter.ToInt32(whole))] = (byte)random.Next(256);
            File.WriteAllBytes(Weights, damaged);
            Assert.True(Record.Exception(() => Load()) is null or InputException);
        }
    }

    private void Refused(string cause, string changes = "{}") =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Load(changes)).Message, StringComparison.Ordinal);

    private Dictionary<string, double[]> Load(string changes = "{}")
    {
        using var scope = NewDisposeScope();
        using Engine engine = Engines.Create();
        using var model = new Decoder(ModelConfig.Read(RandomModel.Config(changes)), engine);
        ModelLoader.Load(model, ModelFolder.Open(_folder.Root), training: false);
        return model.Tensors.ToDictionary(t => t.Name, t => t.Get().ToDoubles());
    }
}
