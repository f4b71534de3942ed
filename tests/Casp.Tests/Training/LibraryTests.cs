using Casp.Evaluation;
using Casp.Export;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Training;
using Microsoft.Extensions.Logging;

namespace Casp.Tests.Training;

/// <summary>What a .NET program does with the public types alone.</summary>
public sealed class LibraryTests : IDisposable
{
    private readonly TinyTask _task = new();

    [Fact]
    public async Task A_run_is_trained_evaluated_and_exported_with_progress_and_typed_results()
    {
        List<TrainingProgress> steps = [];
        List<EvaluationProgress> samples = [];
        var logger = new Lines();
        TrainingOptions options = new()
        {
            Recipe = _task.Recipe.With("casp.alpha", 0.3),
            Method = "grpo",
            Steps = 2,
            LoraRank = 2,
            ValidationData = [_task.Data],
        };

        TrainingResult run = await new Trainer(options) { Logger = logger }
            .TrainAsync(_task.Path("run"), new InlineProgress<TrainingProgress>(steps.Add));
        PassAtKResult result = await new Evaluator(new EvaluationOptions { Model = run.Folder, Data = [_task.Data] })
            .EvaluateAsync(_task.Path("eval"), new InlineProgress<EvaluationProgress>(samples.Add));
        ExportResult export = await new Exporter(run.Folder) { Type = WeightType.Bf16 }.ExportAsync(_task.Path("hf"));

        Assert.Equal([(0, 2, null), (1, 2, 1), (2, 2, (int?)2)], steps.Select(s => (s.Done, s.Total, s.Step?.Step)));
        Assert.Equal(run.Steps[1].Values["validation_pass_at_8"], run.Best!.ValidationPassAt(8));
        Assert.True(File.Exists(Path.Combine(run.ModelFolder, "adapter_config.json")));
        Assert.Contains(logger, line => line is (LogLevel.Warning, ['c', 'a', 's', 'p', '.', ..]));
        Assert.Contains(logger, line => line is (LogLevel.Information, ['M', 'e', 'm', 'o', 'r', 'y', ..]));
        Assert.Equal(new EvaluationProgress(256, 256), samples[^1]);
        Assert.Equal(result.Problems.Average(each => each.Correct / 16.0), result.PassAtK[1], 1e-12);
        Assert.InRange(result.PassAtK[4], result.Intervals[4].Low, result.Intervals[4].High);
        Assert.Contains("bfloat16", File.ReadAllText(Path.Combine(export.Path, "config.json")));
    }

    [Fact]
    public async Task A_cancelled_task_can_be_resumed_and_no_message_names_a_flag()
    {
        using var stop = new CancellationTokenSource();
        List<string> log = [];
        var stopping = new InlineProgress<TrainingProgress>(now => (now.Done == 1 ? stop : null)?.Cancel());

        Task<TrainingResult> training =
            new Trainer(_task.Recipe) { Log = log.Add }.TrainAsync(_task.Path("run"), stopping, stop.Token);
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => training);
        var refusal =
            await Assert.ThrowsAsync<InputException>(() => new Trainer(_task.Recipe).TrainAsync(_task.Path("run")));
        TrainingResult run = await new Trainer(_task.Recipe) { Resume = true }.TrainAsync(_task.Path("run"));

        Assert.True(training.IsCanceled);
        Assert.Equal("Stopped after step 1. Set Resume to go on.", log[^1]);
        Assert.Matches("^[^-]*Resume[^-]*$", refusal.Message.Replace(_task.Path("run"), ""));
        Assert.Equal(3, run.Steps.Count);
    }

    [Fact]
    public void Every_typed_option_sets_a_key_of_its_own()
    {
        foreach (Type type in (Type[])[typeof(TrainingOptions), typeof(EvaluationOptions)])
        {
            List<string> recipes = [Recipe.Default.ToString()];
            foreach (var property in type.GetProperties().Where(each => each.PropertyType != typeof(Recipe)))
            {
                var options = (ModelOptions)Activator.CreateInstance(type)!;
                object[] values = ["grpo", true, 3, 3L, 0.5, (string[])["x"]];
                property.SetValue(options, values.First(property.PropertyType.IsInstanceOfType));
                recipes.Add(options.ToRecipe().ToString());
            }

            Assert.Distinct(recipes);
        }
    }

    [Fact]
    public void A_rule_of_ones_own_that_selects_tokens_trains_as_the_built_in_one_does()
    {
        Recipe recipe = _task.Recipe.With("update.prompts", 2).With("dtype", "bf16");
        var rule = new OwnKlCov();

        new Trainer(recipe.With("method", "kl-cov").With("kl_cov.fraction", 0.25)).Train(_task.Path("built-in"));
        new Trainer(recipe.With("method", "grpo")) { TokenRule = rule }.Train(_task.Path("own"));

        Assert.Equal(
            File.ReadAllBytes(_task.Path("built-in/model/model.safetensors")),
            File.ReadAllBytes(_task.Path("own/model/model.safetensors")));
        Assert.Equal([1, 2, 3], rule.Steps);
    }

    public void Dispose() => _task.Dispose();

    private sealed class OwnKlCov : ITokenSelection
    {
        public SortedSet<int> Steps { get; } = [];

        public bool DropsTheRest => false;

        public bool NeedsExactRatios => true;

        public IReadOnlyList<bool> Choose(IReadOnlyList<TokenSummary> tokens)
        {
            (double advantage, double logProb) = (tokens.Average(t => t.Advantage), tokens.Average(t => t.LogProb));
            return ITokenSelection.Highest(
                [.. tokens.Select(t => (t.Advantage - advantage) * (t.LogProb - logProb))], tokens.Count / 4);
        }

        public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response)
        {
            Steps.Add(response.Step);
            return response.Each(i =>
            {
                double loss = -response.Advantage * response.Ratio(i);
                bool penalised = response.Selected![i] && Math.Abs(response.LogRatio(i)) >= 1e-4;
                double drift = penalised ? response.LogRatio(i) : 0;
                return new TokenUpdate(loss + Math.Abs(drift), loss + Math.Sign(drift));
            });
        }
    }

    private sealed class Lines : List<(LogLevel Level, string Text)>, ILogger
    {
        public bool IsEnabled(LogLevel logLevel) => true;

        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public void Log<TState>(
            LogLevel logLevel,
            EventId eventId,
            TState state,
            Exception? exception,
            Func<TState, Exception?, string> formatter) => Add((logLevel, formatter(state, exception)));
    }
}
