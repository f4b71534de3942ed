using Casp.Backend;
using Casp.Evaluation;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Training;
using static TorchSharp.torch;

namespace Casp.Tests.Training;

/// <summary>Sampling in 8 bits, the correction for it, and adapters on a base that is kept in 8 bits.</summary>
public sealed class QuantizationTests : IDisposable
{
    private readonly TinyTask _task = new();

    public static TheoryData<string, bool> Bases => new()
    {
        { "qwen3_5-text", false }, { "gemma4", false }, { "lfm2", false }, { "phi3", false }, { "phi3", true },
    };

    [Theory]
    [MemberData(nameof(Families.Each), MemberType = typeof(Families))]
    public void The_int8_sampler_is_near_the_trainer_and_follows_its_updates(string family)
    {
        using var random = new RandomModel(Families.Config(family), "portable");
        using var optimizer = new AdamW(random.Model, new OptimizerSettings());
        Experience[] batch = Sample(random);

        // Some of these models magnify any rounding, so the limit is a multiple of what bf16 does to each.
        using var rounded = new RandomModel(Families.Config(family), "portable", bf16: true);
        double limit = 5 * Scores(rounded.Model, batch)
            .Zip(Scores(random.Model, batch), (a, b) => Math.Abs(a - b)).Average();
        Assert.InRange(Gap(random.Model, batch), 1e-4, limit);

        new Backpropagation(random.Model, new UpdateSettings(), 1).Run(batch, Methods.Create(new Settings()));
        optimizer.Step(0.05);

        Assert.True(Gap(random.Model, batch) > 2 * limit, "The update changed too little to tell.");
        Assert.InRange(Gap(random.Model, Sample(random)), 1e-4, limit);
    }

    [Fact]
    public void Each_tokens_gradient_is_weighted_by_the_truncated_ratio_and_the_kl_term_is_not()
    {
        using var random = new RandomModel(lora: new LoraShape(2, 2));
        Experience[] drawn = random.Groups([4], [3, 5]);
        double[][] own = [.. new Scorer(random.Model).Score(drawn).Select(r => r.Select(t => t.LogProb).ToArray())];
        double[] ratios = [0.5, 1.25, 7, 1, 0.9], weights = [0.5, 1.25, 1.5, 1, 0.9];
        Dictionary<string, double[]> Gradients(Objective objective)
        {
            Experience[] batch =
            [
                .. drawn.Select((each, i) => Experiences.Of(
                    each.Episode.Prompt,
                    each.Episode.Ids,
                    1 - (2 * i),
                    [.. own[i].Zip(ratios, (p, r) => p - Math.Log(r))])),
            ];
            new Backpropagation(random.Model, new UpdateSettings(), 1, random.Model).Run(batch, objective, true);
            return RandomModel.TakeGradients(random.Model);
        }

        Recipe recipe = Recipe.Default.With("method", "grpo").With("update.kl_coefficient", 0.5);
        Recipe int8 = recipe.With("rollout.quantization", "int8").With("update.importance_cap", 1.5);

        Close.Tensors(
            Gradients(Methods.Create(recipe.Settings) with { Rule = new Weighted(weights) }),
            Gradients(Methods.Create(int8.Settings)),
            1e-4);
    }

    [Theory]
    [MemberData(nameof(Bases))]
    public void An_int8_base_has_the_gradient_of_a_full_one_with_the_same_numbers(string family, bool bf16)
    {
        using var full = new RandomModel(Families.Config(family), "portable", bf16, new LoraShape(2, 4));
        using var small = new Decoder(full.Model.Config, full.Model.Engine, full.Model.Lora) { HasInt8Base = true };
        small.Allocate(training: true);
        foreach ((Parameter copy, Parameter source) in small.Parameters.Zip(full.Model.Parameters))
        {
            copy.Fill((part, target) => target.copy_(source.Value.narrow(0, part.Start, part.Rows)));
            copy.Int8?.Read(row => row, 0, source.Value);
        }

        Experience[] batch = [.. full.Groups([9, 70], [5, 30]).Select(e => e with { Advantage = 1 })];
        Objective objective = new(GrpoAdvantage.Estimator, new Weighted([.. Enumerable.Repeat(1.0, 30)]));
        new Backpropagation(small, new UpdateSettings(), 1).Run(batch, objective);

        Assert.Contains(small.Parameters, parameter => parameter.IsOnlyInt8);
        Close.Tensors(full.Gradients(batch, objective), RandomModel.TakeGradients(small), bf16 ? 0.05 : 1e-3);
    }

    [Fact]
    public void A_weight_of_several_blocks_is_quantised_as_it_loads_and_restored_in_both_directions()
    {
        using var scope = NewDisposeScope();
        using Engine engine = Engines.Create();
        using var arena = new Arena(CPU);
        Tensor weight = arange(9000 * 1000, ScalarType.Float32).cos().view(9000, 1000);
        string path = _task.Path("large.safetensors");
        SafeTensors.Write(path, [new NamedTensor("large.weight", weight.shape, () => weight.alias())], weight.dtype);
        StoredTensor stored = SafeTensors.Open(path).Single().Value;
        var projection = new Projection([("large", 9000)], 1000);
        (Tensor input, Tensor dOutput) = (weight.narrow(0, 0, 2), weight.view(1000, 9000).narrow(0, 0, 2));
        (Tensor output, Tensor dInput) = (empty(2, 9000), empty(2, 1000));

        projection.Weight.AllocateInt8(arena);
        projection.Weight.Fill((part, target) => stored.Rows(part.Skipped, part.Rows).CopyTo(target));
        projection.Forward(engine, input, output);
        projection.Backward(engine, input, dOutput, dInput);
        projection.Weight.Free();

        Close.Tensors(
            new() { ["output"] = input.mm(weight.t()).ToDoubles(), ["input"] = dOutput.mm(weight).ToDoubles() },
            new() { ["output"] = output.ToDoubles(), ["input"] = dInput.ToDoubles() },
            0.03);
    }

    [Theory]
    [InlineData("rollout.quantization", 0)]
    [InlineData("rollout.quantization", 4)]
    [InlineData("lora.quantization", 4)]
    public void A_run_logs_the_correction_clips_nothing_for_it_and_resumes_bit_for_bit(string key, int rank)
    {
        Recipe recipe = _task.Recipe.With(key, "int8").With("lora.rank", rank).With("update.prompts", 2);
        Recipe frozen = recipe.With("optimizer.learning_rate", 0)
            .With("update.clip_low", 1e-5).With("update.clip_high", 1e-5);

        IReadOnlyList<StepRecord> still = new Trainer(frozen).Train(_task.Path("still"));
        new Trainer(recipe).Train(_task.Path("whole"));
        new Trainer(recipe.With("steps", 1)).Train(_task.Path("parts"));
        new Trainer(recipe) { Resume = true }.Train(_task.Path("parts"));

        Assert.All(still, step => Assert.Equal((0, 0), (step["clip_share"], step["importance_capped"])));
        Assert.All(still, step => Assert.InRange(Math.Abs(step["importance_weight"]!.Value - 1), 1e-7, 0.01));
        Assert.All(still, step => Assert.InRange(step["logprob_gap_mean"]!.Value, 1e-4, 0.03));
        byte[] Weights(string run) =>
            File.ReadAllBytes(Directory.GetFiles(_task.Path(run + "/model"), "*.safetensors")[0]);
        Assert.Equal(Weights("whole"), Weights("parts"));
        Assert.NotEqual(Weights("whole"), Weights("still"));
    }

    [Fact]
    public void An_evaluation_measures_the_true_model_unless_it_is_asked()
    {
        Recipe recipe = _task.Recipe.With("eval.samples", 64).With("rollout.max_tokens", 8);
        string Samples(string folder, Recipe each)
        {
            new Evaluator(each).Evaluate(_task.Path(folder));
            return string.Join('\n', Directory.GetFiles(_task.Path(folder), "*.jsonl", SearchOption.AllDirectories)
                .SelectMany(File.ReadLines).Order());
        }

        string plain = Samples("plain", recipe);

        Assert.Equal(plain, Samples("trained", recipe.With("rollout.quantization", "int8")));
        Assert.NotEqual(plain, Samples("asked", recipe.With("eval.quantization", "int8")));
        Assert.Contains(
            "eval.quantization",
            Assert.Throws<InputException>(() => Samples("plain", recipe.With("eval.quantization", "int8"))).Message);
    }

    [Theory]
    [InlineData("rollout.quantization")]
    [InlineData("lora.quantization")]
    public void Without_the_cpu_kernels_it_is_refused_before_anything_is_written(string key)
    {
        Recipe recipe = _task.Recipe.With(key, "int8").With("lora.rank", 2).With("cpu_kernels", false);

        var refusal = Assert.Throws<InputException>(() => new Trainer(recipe).Train(_task.Path("run")));

        Assert.StartsWith($"{key} is int8, which needs the CPU kernels", refusal.Message);
        Assert.False(Directory.Exists(_task.Path("run")));
    }

    public void Dispose() => _task.Dispose();

    private static Experience[] Sample(RandomModel random)
    {
        int[] prompt = random.Ids(9);
        List<Experience> batch = [];
        new Sampler(random.Model, [], new RolloutSettings()) { Int8 = true }.Sample(
            [new SampleRequest(prompt, [.. Enumerable.Range(0, 6).Select(i => new Draw((ulong)i, 36))])],
            (_, _, rollout) => batch.Add(new Experience(rollout, 1)));
        return [.. batch];
    }

    private static IEnumerable<double> Scores(Decoder model, Experience[] batch) =>
        new Scorer(model).Score(batch).SelectMany(tokens => tokens).Select(token => token.LogProb);

    private static double Gap(Decoder model, Experience[] batch) =>
        Scores(model, batch).Zip(batch.SelectMany(each => each.OldLogProbs), (a, b) => Math.Abs(a - b)).Average();

    /// <summary>The policy gradient, with a weight for each position.</summary>
    private sealed class Weighted(double[] weights) : ITokenRule
    {
        public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response) =>
            response.Each(i => new TokenUpdate(0, -response.Advantage * weights[i]));
    }
}
