using Casp.Backend;
using Casp.Models;
using Casp.Recipes;
using Casp.Sampling;

namespace Casp.Tests.Training;

public class MemoryEstimateTests
{
    private const string Qwen7B = """
        {"vocab_size": 152064, "hidden_size": 3584, "intermediate_size": 18944, "num_hidden_layers": 28,
         "num_attention_heads": 28, "num_key_value_heads": 4}
        """;

    [Theory]
    [InlineData(8_000, 0, false, "smaller model")]
    [InlineData(24_000, 0, false, "Set lora.rank=16.")]
    [InlineData(24_000, 16, false, "Set update.recompute=true.")]
    [InlineData(17_000, 16, true, "update.micro_batch_tokens")]
    [InlineData(24_000, 16, true, null)]
    public void What_cannot_fit_is_refused_with_the_setting_that_helps(
        int memory, int rank, bool recompute, string? cure)
    {
        using Engine engine = Engines.Create(bf16: true);
        using var model =
            new Decoder(ModelConfig.Read(RandomModel.Config(Qwen7B)), engine, rank == 0 ? null : new(rank, 1));
        Settings settings = Recipe.Default.With("memory_mb", memory).With("update.recompute", recompute).Settings;

        Exception? error = Record.Exception(
            () => MemoryEstimate.ForTraining(model, settings, 4096, samples: true).Check(model, settings, _ => { }));

        Assert.Equal(cure is null, error is null);
        Assert.Contains(cure ?? "", error?.Message ?? "", StringComparison.Ordinal);
    }
}
