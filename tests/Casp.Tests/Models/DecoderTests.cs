using Casp.Backend;
using Casp.Backend.Cpu;
using Casp.Models;
using Casp.Objectives;
using Casp.Scoring;
using static TorchSharp.torch;

namespace Casp.Tests.Models;

public class DecoderTests
{
    private static readonly string[] Shapes =
    [
        """{"tie_word_embeddings": true}""",
        """{"hidden_size": 42, "num_attention_heads": 7, "num_key_value_heads": 1, "intermediate_size": 19}""",
        """{"model_type": "llama", "attention_bias": true, "mlp_bias": true, "num_key_value_heads": 4}""",
        """{"model_type": "qwen3", "head_dim": 20, "vocab_size": 301, "attention_bias": true}""",
        """{"model_type": "qwen3", "num_attention_heads": 2, "num_key_value_heads": 1, "num_hidden_layers": 1}""",
    ];

    public static IEnumerable<object[]> Cases =>
        from shape in Shapes from kernels in Engines.Names select new object[] { shape, kernels };

    public static TheoryData<string> Kernels => [.. Engines.Names];

    [Theory]
    [MemberData(nameof(Cases))]
    public void Packed_groups_give_the_plain_decoders_numbers(string shape, string kernels)
    {
        using var scope = NewDisposeScope();
        using var random = new RandomModel(shape, kernels);
        Experience[] batch = random.Groups([1, 2, 53], [1, 7, 50]);
        var plain = new PlainDecoder(random.Model);

        Close.Each(
            batch.SelectMany(experience => plain.LogProbs(experience).ToDoubles()),
            new Scorer(random.Model).Score(batch).SelectMany(tokens => tokens).Select(token => token.LogProb),
            2e-5);
        Close.Tensors(plain.Gradients(batch), random.Gradients(batch, Methods.Supervised), 1e-4);
    }

    [Theory]
    [MemberData(nameof(Kernels))]
    public void Adapters_get_the_plain_decoders_gradients(string kernels)
    {
        using var scope = NewDisposeScope();
        using var random = new RandomModel(kernels: kernels, lora: new LoraShape(3, 5));
        Experience[] batch = random.Groups([9, 30], [4, 20]);

        Dictionary<string, double[]> gradients = random.Gradients(batch, Methods.Supervised);

        Close.Tensors(new PlainDecoder(random.Model).Gradients(batch), gradients, 1e-4);
        Assert.All(gradients.Keys, name => Assert.Contains(".lora_", name, StringComparison.Ordinal));
    }

    [Theory]
    [MemberData(nameof(Kernels))]
    public void Bf16_stays_near_the_plain_decoder(string kernels)
    {
        using var scope = NewDisposeScope();
        using var random = new RandomModel(Shapes[3], kernels, bf16: true);
        Experience[] batch = random.Groups([5, 40], [3, 30]);

        Close.Tensors(
            new PlainDecoder(random.Model).Gradients(batch), random.Gradients(batch, Methods.Supervised), 0.05);
    }

    [Theory]
    [MemberData(nameof(Kernels))]
    public void Recomputing_activations_changes_nothing(string kernels)
    {
        using var random =
            new RandomModel("""{"model_type": "qwen3", "head_dim": 8, "num_hidden_layers": 3}""", kernels);
        Experience[] batch = random.Groups([6, 20], [5, 11]);

        Close.Tensors(
            random.Gradients(batch, Methods.Supervised),
            random.Gradients(batch, Methods.Supervised, recompute: true),
            0);
    }

    [Fact]
    public void A_response_scores_the_same_alone_and_beside_a_much_longer_one()
    {
        using var random = new RandomModel();
        Experience[] batch = [.. random.Groups([4], [3]), .. random.Groups([90], [200])];
        var scorer = new Scorer(random.Model);

        Close.Each(
            scorer.Score(batch[..1])[0].Select(t => t.LogProb), scorer.Score(batch)[0].Select(t => t.LogProb), 1e-5);
    }

    [Fact]
    public void The_number_of_threads_changes_no_bit_of_the_kernels_gradient()
    {
        int threads = Threads.Count;
        using var scope = NewDisposeScope();
        IKernels kernels = Engines.Create().Kernels;
        Tensor x = arange(64 * 2000, ScalarType.Float32).sin().view(2000, 64);
        double[] WeightGradient(int count)
        {
            Threads.Count = count;
            Tensor dWeight = zeros(64);
            kernels.NormalizeBackward(x, ones(64), 1e-6f, x.cos(), zeros_like(x), dWeight);
            Threads.Count = threads;
            return dWeight.ToDoubles();
        }

        Assert.Equal(WeightGradient(1), WeightGradient(3));
    }
}
