using Casp.Distributed;
using Casp.Environments;
using Casp.Objectives;
using Casp.Planning;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Verifiers;
using Microsoft.Extensions.AI;
using Microsoft.Extensions.Logging;

namespace Casp.Training;

/// <summary>Trains a model into a run folder, as <c>casp train</c> and <c>casp sft</c> do.</summary>
/// <param name="recipe">Names the model, the method and every other setting.</param>
public sealed class Trainer(Recipe recipe)
{
    /// <summary>Takes the settings as typed properties.</summary>
    public Trainer(TrainingOptions options)
        : this((options ?? throw new ArgumentNullException(nameof(options))).ToRecipe())
    {
    }

    /// <summary>The problems to train on. Default: those of the recipe's <c>data</c>.</summary>
    public IReadOnlyList<Problem>? Problems { get; init; }

    /// <summary>Held-out problems. Default: those of the recipe's <c>validation.data</c>, if any.</summary>
    public IReadOnlyList<Problem>? ValidationProblems { get; init; }

    /// <summary>The reward. Default: <see cref="BuiltInVerifiers"/>.</summary>
    public IVerifier? Verifier { get; init; }

    /// <summary>Functions that the model may call, beside those of <c>tools.sources</c>. Default: none.</summary>
    public IReadOnlyList<AIFunction> Tools { get; init; } = [];

    /// <summary>Makes the environment of each episode. Default: that of <c>tools.environment</c>, if any.</summary>
    public Func<IEnvironment>? Environment { get; init; }

    /// <summary>Replaces the advantage of the recipe's method. Default: the method's own.</summary>
    public IAdvantage? Advantage { get; init; }

    /// <summary>
    /// The same for an advantage that needs more than the rewards. Set this or <see cref="Advantage"/>, not both.
    /// </summary>
    public IGroupAdvantage? GroupAdvantage { get; init; }

    /// <summary>Replaces the token rule of the recipe's method. Default: the method's own.</summary>
    public ITokenRule? TokenRule { get; init; }

    /// <summary>Whether to go on with a run that is in the folder. Default: such a folder is refused.</summary>
    public bool Resume { get; init; }

    /// <summary>
    /// Whether a resumed run may go on with another reward than it had, such as a corrected script. Its record then
    /// says so. Default: that is refused.
    /// </summary>
    public bool AcceptNewReward { get; init; }

    /// <summary>Receives notes and warnings. With no logger and no log, warnings go to standard error.</summary>
    public ILogger? Logger { get; init; }

    /// <summary>Receives the same as <see cref="Logger"/>, a line at a time.</summary>
    public Action<string> Log { get; init; } = Notices.Unset;

    /// <summary>Receives each step's metrics. Default: nothing.</summary>
    public Action<StepRecord>? OnStep { get; init; }

    /// <summary>Called by the sampler as each response of a step ends.</summary>
    internal Action? OnResponse { get; init; }

    internal Recipe Recipe => recipe;

    /// <summary>Reinforcement learning, on a thread of its own.</summary>
    /// <exception cref="InputException">A file or a setting cannot be used. No weight has been loaded.</exception>
    /// <exception cref="OperationCanceledException">The run was stopped, and can be resumed.</exception>
    public Task<TrainingResult> TrainAsync(
        string folder, IProgress<TrainingProgress>? progress = null, CancellationToken cancel = default) =>
        Background.Run(() => Run(Activity.Reinforcement, folder, progress, cancel), cancel);

    /// <summary>Supervised learning from each <see cref="Problem.Solution"/>, on a thread of its own.</summary>
    public Task<TrainingResult> ImitateAsync(
        string folder, IProgress<TrainingProgress>? progress = null, CancellationToken cancel = default) =>
        Background.Run(() => Run(Activity.Supervision, folder, progress, cancel), cancel);

    /// <summary><see cref="TrainAsync"/> on the caller's thread. Returns the metrics of every step.</summary>
    public IReadOnlyList<StepRecord> Train(string folder, CancellationToken cancel = default) =>
        Run(Activity.Reinforcement, folder, null, cancel).Steps;

    /// <summary><see cref="ImitateAsync"/> on the caller's thread. Returns the metrics of every step.</summary>
    public IReadOnlyList<StepRecord> Imitate(string folder, CancellationToken cancel = default) =>
        Run(Activity.Supervision, folder, null, cancel).Steps;

    private TrainingResult Run(
        Activity activity, string folder, IProgress<TrainingProgress>? progress, CancellationToken cancel)
    {
        void Report(TrainingProgress now)
        {
            if (now.Step is not null)
            {
                OnStep?.Invoke(now.Step);
            }

            progress?.Report(now);
        }

        return Ranks.World.Run(() => new TrainingRun(this, activity, folder, Report, cancel).Run());
    }
}
