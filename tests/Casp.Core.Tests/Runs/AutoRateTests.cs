using Casp.Recipes;
using Casp.Runs;

namespace Casp.Core.Tests.Runs;

public class AutoRateTests
{
    private static readonly Settings Auto = Recipe.Default.With("optimizer.learning_rate", "auto").Settings;

    [Fact]
    public void The_rate_finds_the_one_that_meets_the_target_through_noise()
    {
        var random = new RandomStream(1);
        for (int trial = 0; trial < 50; trial++)
        {
            double right = Math.Pow(10, -6.5 + (3 * random.NextDouble()));
            double Kl(double rate) =>
                Auto.Optimizer.TargetKl * Math.Pow(rate / right, 2) * Math.Pow(3, (2 * random.NextDouble()) - 1);

            double[] rates = Steer(Kl, 40);

            Assert.All(rates[10..], rate => Assert.InRange(rate / right, 0.6, 1.6));
            Assert.InRange(rates.Max(), 0, Math.Max(1e-6, 2 * right));
        }
    }

    [Fact]
    public void Rare_large_steps_count_in_full()
    {
        int step = 0;
        List<double> sizes = [];

        Steer(Kl, 400);

        Assert.InRange(sizes[100..].Average() / Auto.Optimizer.TargetKl, 0.7, 2);

        double Kl(double rate)
        {
            sizes.Add(Math.Pow(rate / 1e-3, 2) * (++step % 10 == 0 ? 1000 : 1));
            return sizes[^1];
        }
    }

    [Theory]
    [InlineData(0, 1e-3)]
    [InlineData(1, 1e-7)]
    public void A_divergence_that_ignores_the_rate_leaves_it_at_a_limit(double kl, double limit) =>
        Assert.Equal(limit, Steer(_ => kl, 60)[^1], limit * 1e-9);

    [Theory]
    [InlineData(8, 1.2e-3, "Try optimizer.learning_rate=auto, or 2e-4.")]
    [InlineData(8, 0.1, null)]
    [InlineData(60, 1.2e-3, null)]
    public void A_run_that_is_set_to_end_near_its_start_is_given_a_rate_to_try(int steps, double kl, string? advice)
    {
        Settings settings = Recipe.Default.With("steps", steps).With("optimizer.learning_rate", 1e-5).Settings;
        StepRecord[] history = [.. Enumerable.Range(1, 8).Select(i => new StepRecord(i) { ["trained_tokens"] = 9 })];
        history[^1][Movement.Metric] = kl;

        string? warning = Movement.Warning(history[..^1], history[^1], settings);

        Assert.Equal(advice, warning?[warning.IndexOf("Try", StringComparison.Ordinal)..]);
    }

    [Fact]
    public void Auto_is_stored_and_read_back()
    {
        using var folder = new TempFolder();
        string path = folder.Write("r.yaml", new TrainingOptions { AutoLearningRate = true }.ToRecipe().ToString());

        Assert.Null(Recipe.Load(path).Settings.Optimizer.LearningRate);
        Assert.Contains(
            "or auto, not 'null'",
            Assert.Throws<InputException>(() => Recipe.Default.With("optimizer.learning_rate", null)).Message);
    }

    private static double[] Steer(Func<double, double> kl, int steps)
    {
        List<StepRecord> history = [];
        while (history.Count < steps)
        {
            double rate = AutoRate.Peak(history, Auto);
            history.Add(new StepRecord(history.Count + 1) { ["learning_rate"] = rate, [AutoRate.Metric] = kl(rate) });
        }

        return [.. history.Select(step => step["learning_rate"]!.Value)];
    }
}
