using Casp.Models;

namespace Casp.Tests.Models;

public class ModelConfigTests
{
    [Theory]
    [InlineData("""{"model_type": "gemma2", "architectures": ["Gemma2ForCausalLM"]}""", "Gemma2ForCausalLM")]
    [InlineData("""{"model_type": "qwen3_moe"}""", "qwen3_moe")]
    [InlineData("""{"architectures": ["Qwen2ForSequenceClassification"]}""", "Qwen2ForSequenceClassification")]
    [InlineData("""{"hidden_act": "gelu"}""", "gelu")]
    [InlineData("""{"rope_scaling": {"type": "yarn", "factor": 4}}""", "yarn")]
    [InlineData("""{"rope_parameters": {"rope_type": "dynamic", "rope_theta": 10}}""", "dynamic")]
    [InlineData("""{"rope_scaling": {"rope_type": "default", "mrope_section": [1]}}""", "mrope_section")]
    [InlineData("""{"rope_parameters": {"partial_rotary_factor": 0.5}}""", "partial_rotary_factor")]
    [InlineData("""{"partial_rotary_factor": 0.5}""", "partial_rotary_factor")]
    [InlineData("""{"use_sliding_window": true, "sliding_window": 8, "max_window_layers": 1}""", "use_sliding_window")]
    [InlineData("""{"layer_types": ["full_attention", "sliding_attention"]}""", "sliding_attention")]
    [InlineData("""{"quantization_config": {"quant_method": "awq"}}""", "quantization_config")]
    [InlineData("""{"attention_dropout": 0.1}""", "attention_dropout")]
    [InlineData("""{"model_type": "llama", "rope_interleaved": true}""", "rope_interleaved")]
    [InlineData("""{"num_key_value_heads": 3}""", "num_key_value_heads")]
    [InlineData("""{"hidden_size": "wide"}""", "hidden_size")]
    [InlineData("""{"vocab_size": null}""", "vocab_size is missing")]
    public void What_is_not_implemented_is_refused_by_name(string changes, string name)
    {
        InputException error = Assert.Throws<InputException>(() => ModelConfig.Read(RandomModel.Config(changes)));

        Assert.Contains(name, error.Message, StringComparison.Ordinal);
        Assert.StartsWith("config.json", error.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("""{"use_sliding_window": false, "sliding_window": 8, "max_window_layers": 1}""")]
    [InlineData("""{"use_sliding_window": true, "sliding_window": 8, "max_window_layers": 2}""")]
    [InlineData("""{"rope_scaling": null, "use_mrope": false, "attention_dropout": 0.0, "pruned_heads": {}}""")]
    public void A_feature_that_is_switched_off_is_no_obstacle(string changes) =>
        Assert.Equal(2, ModelConfig.Read(RandomModel.Config(changes)).Layers);

    [Fact]
    public void Llama_3s_scaling_reads_the_same_from_transformers_4_and_5()
    {
        const string Scaling = """
            "rope_type": "llama3", "factor": 8, "low_freq_factor": 1, "high_freq_factor": 4,
            "original_max_position_embeddings": 100
            """;

        float[] four = ModelConfig.Read(
            RandomModel.Config($$$"""{"rope_theta": 1e4, "rope_scaling": {{{{Scaling}}}}}""")).Frequencies;
        float[] five = ModelConfig.Read(
            RandomModel.Config($$$"""{"rope_parameters": {"rope_theta": 1e4, {{{Scaling}}}}}""")).Frequencies;

        // 1 is kept, 0.01 and 0.001 are slowed 8 times, and 0.1 makes 1.59 turns in 100 tokens, so it is blended.
        Close.Each([1, 0.02975352, 0.00125, 0.000125], four.Select(frequency => (double)frequency), 1e-7);
        Assert.Equal(four, five);
    }
}
