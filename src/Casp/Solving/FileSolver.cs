using Casp.Distributed;
using Casp.Evaluation;
using Casp.Models;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Solving;

/// <summary>Solves the rows of a recipe's data with a local model, as <c>casp solve</c> does.</summary>
/// <param name="recipe">Names the model and the data. <c>eval.samples</c> is the number of tries.</param>
/// <param name="log">Receives notes and warnings.</param>
internal sealed class FileSolver(Recipe recipe, Action<Notice> log)
{
    /// <summary>See <see cref="SolveJob.OnProgress"/>.</summary>
    public Action<int, int, long>? OnProgress { get; init; }

    /// <summary>Writes a row for each problem, going on from any rows that the file has.</summary>
    public SolveSummary Solve(string path, CancellationToken cancel)
    {
        Ranks ranks = Ranks.World;
        Recipe given = recipe.WithDefaults(("rollout.distinct", true));
        if (SolveRecord.Beside(path)?.Date is DateOnly begun)
        {
            given = given.WithDefaults(("prompt.date", begun));
        }

        // A model of the hub is fetched only after the problems have been checked.
        ModelFolder? source = given.Settings.Model is string name && ModelName.Full(name) is not null
            ? ranks.Open(given.Settings, log, cancel)
            : null;
        if (source?.Run is string run)
        {
            given = RunSettings.WithReward(RunSettings.WithTokenLimit(given, run, begun: null, log), run, log);
        }

        using var verifier = new BuiltInVerifiers(given) { Log = log };
        var job = new SolveJob(given.Settings, verifier, log, cancel) { OnProgress = OnProgress };
        source ??= ranks.Open(given.Settings, log, cancel);
        Recipe resolved = InheritedSystem.Yield(source.WithItsPrompts(given, log), given, job.Problems, log).Anchored();
        using var policy = new Policy(source, ranks.Place(resolved.Settings), source.Adapter);
        Settings settings = resolved.With("dtype", policy.Model.Engine.Precision).Settings;
        Prompted[] prompts = policy.Prompt(job.Problems, log);
        int longest = policy.Longest(prompts, settings.Rollout.MaxTokens);
        long room = ranks.Room(settings, policy.Model.Engine.Device);
        (settings, MemoryEstimate memory) =
            MemoryEstimate.WithCache(settings, room, tried => MemoryEstimate.ForSampling(policy.Model, tried, longest));
        memory.Check(policy.Model, settings, log);

        LocalResponder Responder(bool distinct) => new(policy, prompts, settings.Rollout, settings.Seed)
        {
            Distinct = distinct,
            Reward = settings.Reward,
            Int8 = settings.Eval.Quantization == Quantization.Int8,
        };

        (IResponder, IResponder) Load()
        {
            policy.Load(training: false, settings.Seed, log);
            return (Responder(distinct: false), Responder(distinct: true));
        }

        var fitting = prompts.Select(prompt => prompt.Problem).ToHashSet();
        return job.Run(path, settings, policy.Describe("solve"), fitting, Load, cancel);
    }
}
