using System.Text.Json;
using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Training;
using Xunit.Abstractions;
using static TorchSharp.torch;

namespace Casp.GpuTests;

/// <summary>The work that real models give the device, counted with shapes alone.</summary>
public sealed class WorkTests(ITestOutputHelper output)
{
    private const string Qwen7B = """
        {"model_type": "qwen2", "vocab_size": 152064, "hidden_size": 3584, "intermediate_size": 18944,
         "num_hidden_layers": 28, "num_attention_heads": 28, "num_key_value_heads": 4}
        """;

    private const string Qwen35 = """
        {"model_type": "qwen3_5_text", "vocab_size": 248320, "hidden_size": 1024, "intermediate_size": 3584,
         "num_hidden_layers": 24, "num_attention_heads": 8, "num_key_value_heads": 2, "head_dim": 256,
         "linear_num_key_heads": 16, "linear_num_value_heads": 16, "linear_key_head_dim": 128,
         "linear_value_head_dim": 128, "linear_conv_kernel_dim": 4, "full_attention_interval": 4,
         "tie_word_embeddings": true}
        """;

    [SkippableTheory]
    [InlineData(1024, 60e9)]
    [InlineData(512, 61e9)]
    [InlineData(0, 85e9)]
    public void A_decoding_step_of_256_rows_with_1100_tokens_in_a_7B_model(int prompt, double mostBytes)
    {
        SimulatedGpu.Reset(long.MaxValue, shapesOnly: true);
        SlowTests.Mark();
        using var model = new Model(Qwen7B, training: false);

        Counts step = Decode(model.Decoder, rows: 256, group: 8, prompt, response: 1100 - prompt);

        output.WriteLine($"{step.Launches} launches, {step.Launches / 28.0:F1} a layer, {step.Bytes / 1e9:F1} GB");
        Assert.InRange(step.Launches, 20 * 28, 45 * 28);
        Assert.InRange(step.Bytes, 15e9, mostBytes);
        Assert.Equal(1, step.Synchronisations);
    }

    [SkippableFact]
    public void A_micro_batch_of_4080_tokens_in_Qwen3_5_with_recomputation()
    {
        SimulatedGpu.Reset(long.MaxValue, shapesOnly: true);
        SlowTests.Mark();
        using var model = new Model(Qwen35, training: true);
        var settings = new UpdateSettings { MicroBatchTokens = 4096, Recompute = true };
        SimulatedGpu.Reset(long.MaxValue, shapesOnly: true);

        new Backpropagation(model.Decoder, settings, 1)
            .Run([Experiences.Of(new int[1009], new int[3072], 1)], Methods.Supervised);

        Counts counts = SimulatedGpu.Counts;
        output.WriteLine($"{counts.Launches} launches, {counts.Synchronisations} synchronisations");
        Assert.InRange(counts.Launches, 5000, 25_000);
    }

    [SkippableTheory]
    [InlineData(4000, 64)]
    [InlineData(1000, 2)]
    public void The_estimate_covers_the_peak_of_decoding_and_is_not_twice_as_high(int prompt, int group)
    {
        SimulatedGpu.Reset(long.MaxValue, shapesOnly: true);
        SlowTests.Mark();
        const int Rows = 256, Response = 256;
        using var model = new Model(Qwen7B.Replace("layers\": 28", "layers\": 2", StringComparison.Ordinal), false);
        Settings settings = Recipe.Default.With("eval.samples", group).With("rollout.max_tokens", Response).Settings;
        var estimate = MemoryEstimate.ForSampling(model.Decoder, settings, prompt + Response);

        long peak = Decode(model.Decoder, Rows, group, prompt, Response).Peak - estimate.Weights;

        long expected = estimate.Cache + estimate.Temporaries!.Value;
        output.WriteLine($"{peak / 1e9:F2} GB beside the weights, and {expected / 1e9:F2} estimated");
        Assert.InRange(peak, expected / 2, expected);
    }

    /// <summary>One step as the sampler takes it, up to the drawn tokens, with a cache that is full already.</summary>
    private static Counts Decode(Decoder model, int rows, int group, int prompt, int response)
    {
        int pages = 0;
        Page[] Take(int tokens) =>
            [.. new int[tokens].Chunk(CacheLayer.PageSize).Select(p => new Page(pages++, p.Length))];
        Page[][] tables =
        [
            .. Enumerable.Range(0, rows / group).Select(_ => Take(prompt))
                .SelectMany(shared => Enumerable.Range(0, group).Select(Page[] (_) => [.. shared, .. Take(response)])),
        ];
        const int All = HeadShape.NoWindow;
        Engine engine = model.Engine;
        using var scope = NewDisposeScope();
        using var cache = new SamplerCache(engine, new Dictionary<int, int> { [All] = pages }, 0, engine.Type);
        for (int step = 0; step < 2; step++)
        {
            // The first step also sends the constants of RoPE.
            SimulatedGpu.Reset(long.MaxValue, shapesOnly: true);
            using var upload = new Upload(together: true);
            Upload.Staged uniforms = upload.Add(new double[rows], ScalarType.Float64);
            CacheSlots slots = new([.. tables.Select(row => row[^1].Index * CacheLayer.PageSize)], upload);
            var table = new PageTable(tables, upload);
            var places = new CachePlaces(cache, new() { [All] = slots }, new() { [All] = table }, slots, upload);
            var batch = new TokenBatch { Cache = places };
            batch.Ids.AddRange(new int[rows]);
            batch.Positions.AddRange(new int[rows]);
            batch.Outputs.AddRange(Enumerable.Range(0, rows));
            Tensor logits = engine.Buffer("logits", rows, model.Config.Vocabulary);
            model.Output.Forward(engine, model.Forward(batch), logits);
            engine.Kernels.Draw(logits, new DrawRule(1, Candidates: 3, Draws: group), uniforms);
        }

        return SimulatedGpu.Counts;
    }

    /// <summary>A model in bf16 on the GPU, whose weights are never written.</summary>
    private sealed class Model : IDisposable
    {
        public Model(string config, bool training)
        {
            var engine = Engine.Create(new Settings { Device = "cuda", Dtype = Precision.Bf16 });
            Decoder = new Decoder(ModelConfig.Read(new JsonFile("config.json", JsonElement.Parse(config))), engine);
            Decoder.Allocate(training);
        }

        public Decoder Decoder { get; }

        public void Dispose()
        {
            Decoder.Dispose();
            Decoder.Engine.Dispose();
        }
    }
}
