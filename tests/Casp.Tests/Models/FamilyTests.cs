using System.Text.Json;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Tests.Models;

/// <summary>Each family's fast ways against its plain ones, also in other shapes than the references'.</summary>
public class FamilyTests
{
    private static readonly (string Name, string Changes)[] Reshaped =
    [
        ("qwen3_5", """
            {"linear_key_head_dim": 20, "linear_value_head_dim": 40, "linear_num_key_heads": 3, "attention_bias": true,
             "linear_num_value_heads": 6, "linear_conv_kernel_dim": 2, "layer_types": null,
             "full_attention_interval": 3}
            """),
        ("gemma3-text", """{"sliding_window": 45, "sliding_window_pattern": 2, "num_attention_heads": 3}"""),
        ("gemma4", """
            {"sliding_window": 33, "num_kv_shared_layers": 2, "num_attention_heads": 4, "num_key_value_heads": 2}
            """),
        ("gemma4", """{"hidden_size_per_layer_input": 0, "num_kv_shared_layers": 0}"""),
        ("lfm2", """{"conv_L_cache": 5, "conv_bias": true, "hidden_size": 280, "head_dim": 16}"""),
        ("lfm2", """{"layer_types": ["conv", "conv", "conv", "conv"]}"""),
        ("mistral", """{"sliding_window": 1}"""),
        ("mistral", """{"sliding_window": 32}"""),
        ("smollm3", """{"use_sliding_window": true, "sliding_window": 7, "no_rope_layers": [0, 1, 0, 1]}"""),
    ];

    public static IEnumerable<object[]> Shapes => Families.Names.Where(name => name is not ("gemma3" or "qwen3_5-text"))
        .Select(name => (Name: name, Changes: "{}")).Concat(Reshaped)
        .Select(shape => new object[] { shape.Name, shape.Changes });

    [Theory]
    [MemberData(nameof(Shapes))]
    public void The_sampler_and_the_trainer_agree_across_windows_pages_and_batches(string name, string changes)
    {
        foreach (string kernels in (string[])["portable", "tensors"])
        {
            using var random = new RandomModel(Families.Config(name, changes), kernels);
            int[][] prompts = [random.Ids(70), random.Ids(1), random.Ids(2), random.Ids(34)];

            // With two tokens to choose from, responses share rows for a while, and then part.
            var settings = new RolloutSettings { Samples = 3, Batch = 5, MaxTokens = 75, TopK = 2, Temperature = 1 };
            Episode[][] rollouts = random.Sample(prompts, settings, stopIds: [3, 4]);

            Experience[] sampled =
                [.. rollouts.SelectMany(group => group.Select(r => new Experience(r, 0)))];
            Close.Each(
                new Scorer(random.Model).Score(sampled).SelectMany(tokens => tokens).Select(token => token.LogProb),
                sampled.SelectMany(experience => experience.OldLogProbs),
                2e-4);
        }
    }

    [Theory]
    [MemberData(nameof(Shapes))]
    public void Shared_prompts_recomputation_and_both_kernels_give_one_gradient(string name, string changes)
    {
        foreach (LoraShape? lora in (LoraShape?[])[null, new(2, 4)])
        {
            Dictionary<string, double[]> Gradients(string kernels, int budget, bool recompute)
            {
                using var random = new RandomModel(Families.Config(name, changes), kernels, lora: lora);
                return random.Gradients(random.Groups([67, 2], [70, 1, 9]), Methods.Supervised, budget, recompute);
            }

            // With a budget of one token, each response has a pass and a prompt of its own.
            Dictionary<string, double[]> plain = Gradients("tensors", 1, false);
            Close.Tensors(plain, Gradients("tensors", 2048, true), 1e-3);
            Close.Tensors(plain, Gradients(lora is null ? "portable" : "avx512", 2048, lora is not null), 1e-3);
        }
    }

    /// <summary>A large epsilon keeps the norms of tiny heads from magnifying what rounding does.</summary>
    [Theory]
    [MemberData(nameof(Families.Each), MemberType = typeof(Families))]
    public void In_bf16_each_gradient_is_near_that_of_fp32(string name)
    {
        Dictionary<string, double[]> Gradients(string kernels, bool bf16)
        {
            using var random = new RandomModel(Families.Config(name, """{"rms_norm_eps": 2}"""), kernels, bf16);
            return random.Gradients(random.Groups([20], [30, 9]), Methods.Supervised);
        }

        Dictionary<string, double[]> exact = Gradients("portable", false);

        Close.Tensors(exact, Gradients("portable", true), 0.1);
        Close.Tensors(exact, Gradients("tensors", true), 0.1);
    }

    [SkippableTheory]
    [MemberData(nameof(Families.Each), MemberType = typeof(Families))]
    public void A_run_resumes_to_the_same_weights_and_its_model_can_be_evaluated(string name)
    {
        SlowTests.Mark();
        using var folder = new TempFolder();
        string data = folder.Write("problems.jsonl", string.Concat(Enumerable.Range(3, 4).Select(i =>
            JsonSerializer.Serialize(new { problem = $"t{i} t9 t20 t{i}", answer = "1", solution = "t8 t7" }) + "\n")));
        string recipe = folder.Write("recipe.yaml", $$"""
            {model: {{JsonSerializer.Serialize(Families.Path(name))}}, data: problems.jsonl, method: nsr, dtype: fp32,
             rollout: {prompts: 2, samples: 3, max_tokens: 20, batch: 4}, optimizer.learning_rate: 1e-3,
             update.kl_coefficient: 0.1, lora.rank: {{name.Length % 2 * 2}}, eval.samples: 2, verifier: exact}
            """);
        void Run(string command, string run, params string[] flags) =>
            Command.Succeed([command, recipe, "--out", folder.Path(run), .. flags]);
        string Weights(string run) =>
            StoredFormat.HashFile(Directory.GetFiles(folder.Path(run), "*model.safetensors")[0]);

        Run("train", "whole", "--steps", "2");
        Run("train", "parts", "--steps", "1");
        string first = Weights("parts/model");
        Run("train", "parts", "--steps", "2", "--resume");
        Run("sft", "sft", "--steps", "1", "--data", data, "--model", folder.Path("whole"));
        Run("eval", "eval", "--model", folder.Path("sft"));

        Assert.NotEqual(first, Weights("parts/model"));
        Assert.Equal(Weights("whole/model"), Weights("parts/model"));
        Assert.All(MetricsLog.Read(folder.Path("whole")), step => Assert.True(step["logprob_gap"] < 1e-3));
    }
}
