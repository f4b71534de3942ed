using Casp.Agents;
using Casp.Distributed;
using Casp.Evaluation;
using Casp.Models;
using Casp.Planning;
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

        ModelFolder? source = ranks.OpenIfOnDisk(given.Settings, log, cancel);
        if (source?.Run is string run)
        {
            given = RunSettings.WithReward(RunSettings.WithTokenLimit(given, run, begun: null, log), run, log);
            given = RunSettings.WithTools(SharedSystem.Apply(given, run, log), run, hasOwn: false, log);
        }

        using var agent = new AgentSetup(given.Settings, log, cancel);
        given = agent.Complete(given, hasOwnVerifier: false);
        using var verifier = new BuiltInVerifiers(given) { Log = log };
        var job = new SolveJob(given.Settings, verifier, log, cancel) { OnProgress = OnProgress };
        source ??= ranks.Open(given.Settings, log, cancel);
        RunPlan plan = RunPlan.Resolve(Activity.Sampling, given, source, log).For(job.Problems, log);
        using Policy policy = plan.Describe(ranks, agent.RunnerIfOn);
        Prompted[] prompts = policy.Prompt(job.Problems, log, "They get no response.");
        int longest = policy.Longest(prompts, plan.Settings.Rollout.MaxTokens);
        Settings settings = plan.Fit(policy.Model, longest, ranks, log).Settings;

        LocalResponder Responder(bool distinct) => LocalResponder.For(policy, prompts, settings, distinct);
        (IResponder, IResponder) Load()
        {
            policy.Load(training: false, settings.Seed, longest, log);
            return (Responder(distinct: false), Responder(distinct: true));
        }

        var fitting = prompts.Select(prompt => prompt.Problem).ToHashSet();
        return job.Run(path, settings, agent.AddTo(policy.Describe("solve")), fitting, Load, cancel);
    }
}
