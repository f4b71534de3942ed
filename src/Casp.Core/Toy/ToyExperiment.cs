using Casp.Objectives;
using Casp.Recipes;
using Casp.Statistics;

namespace Casp.Toy;

/// <summary>One seed's measures; see <see cref="TreePolicy"/>.</summary>
internal sealed record ToyRun(long Seed, double Accuracy, double Modes, double TopMode);

/// <summary>One method's means over the seeds, with intervals.</summary>
/// <param name="Method">Its name.</param>
/// <param name="Accuracy">The probability of a reward.</param>
/// <param name="Modes">See <see cref="TreePolicy.Modes"/>.</param>
/// <param name="ModesGained">Modes less those of the first method, seed by seed.</param>
/// <param name="TopMode">See <see cref="TreePolicy.TopMode"/>.</param>
/// <param name="Median">The policy with the median top mode. A mean of policies would hide collapse.</param>
/// <param name="Runs">Every seed.</param>
internal sealed record ToyResult(
    string Method,
    Estimate Accuracy,
    Estimate Modes,
    Estimate ModesGained,
    Estimate TopMode,
    TreePolicy Median,
    ToyRun[] Runs);

/// <summary>Trains each method on the tree with the same consecutive seeds.</summary>
internal static class ToyExperiment
{
    private const int MostSeeds = 10_000;
    private const int MostResponses = 1 << 16;

    /// <summary>The three that the paper draws.</summary>
    public static string[] PaperMethods { get; } = ["grpo", "entropy-bonus", "casp"];

    /// <summary>The paper gives no settings for its tree, so these are ours. The methods keep their defaults.</summary>
    public static Recipe WithDefaults(Recipe given) => given.WithDefaults(
        ("steps", 200), ("rollout.prompts", 1), ("rollout.samples", 16), ("optimizer.learning_rate", 0.05));

    public static ToyResult[] Run(Recipe given, IEnumerable<string> methods, int seeds, CancellationToken cancel)
    {
        if (seeds is < 1 or > MostSeeds)
        {
            throw new InputException(
                $"{Spelling.Of("--seeds", "The number of seeds")} must be from 1 to {MostSeeds}, not {seeds}.");
        }

        Settings[] all = [.. methods.Distinct().Select(method => Resolve(given.With("method", method)))];
        List<ToyResult> results = [];
        foreach (Settings settings in all)
        {
            var policies = new TreePolicy[seeds];
            Parallel.For(0, seeds, new ParallelOptions { CancellationToken = cancel }, i =>
                policies[i] = new TreeTrainer(settings, settings.Seed + i).Train(cancel));
            results.Add(Summarize(settings.Method, policies, results.FirstOrDefault()?.Runs));
        }

        return [.. results];
    }

    private static Settings Resolve(Recipe given)
    {
        Settings settings = WithDefaults(given).With("rollout.max_tokens", Tree.Depth).WithMethodDefaults().Settings;
        RolloutSettings rollout = settings.Rollout;
        bool compares = Methods.Create(settings).Compares || rollout.DynamicSampling;
        if (IdleKeys.UnreadBy(Readers.Toy).FirstOrDefault(given.Has) is string unused)
        {
            throw new InputException(
                $"{unused} has no effect on the tree. Leave it out; docs/methods.md lists the keys.");
        }

        if (rollout.Temperature == 0)
        {
            throw new InputException("rollout.temperature must be above 0 for the tree.");
        }

        if (rollout.Distinct)
        {
            throw new InputException(
                "The tree samples independently. Set rollout.distinct=false to try the advantage alone.");
        }

        if (rollout.Samples == 1 && compares)
        {
            throw new InputException($"rollout.samples must be at least 2 for {settings.Method}.");
        }

        if ((long)rollout.Prompts * rollout.Samples > MostResponses)
        {
            throw new InputException(
                $"rollout.prompts × rollout.samples must be at most {MostResponses} for the tree.");
        }

        if (settings.Optimizer.LearningRate is null)
        {
            throw new InputException("optimizer.learning_rate must be a number for the tree, such as 0.05.");
        }

        if (settings.Optimizer.LearningRate * settings.Optimizer.WeightDecay > 1)
        {
            throw new InputException(
                "optimizer.learning_rate × optimizer.weight_decay must be at most 1, or the logits blow up.");
        }

        return settings;
    }

    private static ToyResult Summarize(string method, TreePolicy[] policies, ToyRun[]? baseline)
    {
        static Estimate Mean(IEnumerable<double> values) => Intervals.OverProblems([[.. values]]);

        ToyRun[] runs = [.. policies.Select(each => new ToyRun(each.Seed, each.Accuracy, each.Modes, each.TopMode))];
        return new ToyResult(
            method,
            Mean(runs.Select(run => run.Accuracy)),
            Mean(runs.Select(run => run.Modes)),
            Mean(runs.Zip(baseline ?? runs, (run, other) => run.Modes - other.Modes)),
            Mean(runs.Select(run => run.TopMode)),
            policies.OrderBy(policy => policy.TopMode).ElementAt((policies.Length - 1) / 2),
            runs);
    }
}
