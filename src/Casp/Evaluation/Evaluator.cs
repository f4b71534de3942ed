using Casp.Distributed;
using Casp.Environments;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;
using Microsoft.Extensions.AI;
using Microsoft.Extensions.Logging;

namespace Casp.Evaluation;

/// <summary>Measures a model's pass@K, as <c>casp eval</c> does.</summary>
/// <param name="recipe">Names the model, <c>eval.samples</c>, and how to sample with the <c>rollout</c> keys.</param>
public sealed class Evaluator(Recipe recipe)
{
    /// <summary>Takes the settings as typed properties.</summary>
    public Evaluator(EvaluationOptions options)
        : this((options ?? throw new ArgumentNullException(nameof(options))).ToRecipe())
    {
    }

    /// <summary>The problems. Default: those of the recipe's <c>data</c>.</summary>
    public IReadOnlyList<Problem>? Problems { get; init; }

    /// <summary>Default: <see cref="BuiltInVerifiers"/>.</summary>
    public IVerifier? Verifier { get; init; }

    /// <summary>Functions that the model may call, beside those of <c>tools.sources</c>. Default: none.</summary>
    public IReadOnlyList<AIFunction> Tools { get; init; } = [];

    /// <summary>Makes the environment of each episode. Default: that of <c>tools.environment</c>, if any.</summary>
    public Func<IEnvironment>? Environment { get; init; }

    /// <summary>
    /// The model to evaluate, in place of a folder or a server. The recipe's <c>model</c>, if it has one, is then the
    /// id that the client is asked for. Default: none.
    /// </summary>
    public IChatClient? Client { get; init; }

    /// <summary>Receives notes and warnings. With no logger and no log, warnings go to standard error.</summary>
    public ILogger? Logger { get; init; }

    /// <summary>Receives the same as <see cref="Logger"/>, a line at a time.</summary>
    public Action<string> Log { get; init; } = Notices.Unset;

    /// <summary>Whether a run's model gets its reward, tools and token limit, unless the recipe has others.</summary>
    internal bool FollowsRun { get; init; } = true;

    /// <summary>The columns that scores will be given by. One that is missing is refused before any work.</summary>
    internal IReadOnlyList<string> Columns { get; init; } = [];

    /// <summary>
    /// Saves all samples, the results and a report in a folder, going on from any samples that are there. It works on
    /// a thread of its own.
    /// </summary>
    /// <exception cref="InputException">A file or a setting cannot be used.</exception>
    public Task<PassAtKResult> EvaluateAsync(
        string folder, IProgress<EvaluationProgress>? progress = null, CancellationToken cancel = default) =>
        Background.Run(() => Independent(folder, progress, cancel), cancel);

    /// <summary>As <see cref="EvaluateAsync"/>, but draws each problem's samples without replacement.</summary>
    public Task<DistinctTriesResult> EvaluateDistinctTriesAsync(
        string folder, IProgress<EvaluationProgress>? progress = null, CancellationToken cancel = default) =>
        Background.Run(() => Distinct(folder, progress, cancel), cancel);

    /// <summary><see cref="EvaluateAsync"/> on the caller's thread. Returns pass@K by K.</summary>
    public IReadOnlyDictionary<int, double> Evaluate(string folder, CancellationToken cancel = default) =>
        Independent(folder, null, cancel).PassAtK;

    /// <summary>The same for <see cref="DistinctTriesResult.SolvedWithin"/>.</summary>
    public IReadOnlyDictionary<int, double> EvaluateDistinctTries(string folder, CancellationToken cancel = default) =>
        Distinct(folder, null, cancel).SolvedWithin;

    private PassAtKResult Independent(string folder, IProgress<EvaluationProgress>? progress, CancellationToken cancel)
    {
        if (recipe.Settings.Rollout.Distinct)
        {
            throw new InputException(
                "With rollout.distinct, an evaluation gives no pass@K. Turn it off, or call EvaluateDistinctTries.");
        }

        return new(Measure(new EvaluationRun(this, recipe, folder, progress, cancel), EvaluationResults.Read));
    }

    private DistinctTriesResult Distinct(
        string folder, IProgress<EvaluationProgress>? progress, CancellationToken cancel)
    {
        var run = new EvaluationRun(this, recipe.With("rollout.distinct", true), folder, progress, cancel);
        return new(Measure(run, DistinctResults.Read));
    }

    /// <summary>The first rank writes the results, and the others get them from it.</summary>
    private static T Measure<T>(EvaluationRun run, Func<string, T> read)
        where T : class => Ranks.World.Run(() =>
    {
        run.Run();
        return Ranks.World.Share(Ranks.World.IsFirst ? read(run.Folder) : null)!;
    });
}
