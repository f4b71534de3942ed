using Casp.Recipes;
using Casp.Runs;

namespace Casp.Training;

/// <summary>A finished run.</summary>
public sealed class TrainingResult
{
    internal TrainingResult(string folder, IReadOnlyList<StepRecord> steps, Settings settings) =>
        (Folder, Steps, Settings) = (Path.GetFullPath(folder), steps, settings);

    /// <summary>The run's folder. Wherever a model is wanted, it stands for the trained model and its prompt.</summary>
    public string Folder { get; }

    /// <summary>The trained model or adapter, as a Hugging Face folder.</summary>
    public string ModelFolder => Path.Combine(Folder, RunFolder.ModelName);

    /// <summary>The metrics of every step, also of those before the run was resumed.</summary>
    public IReadOnlyList<StepRecord> Steps { get; }

    /// <summary>The step that validated best, by <c>validation.best_by</c>; null without validation.</summary>
    public StepRecord? Best => BestStep.Of(Steps, Settings.Validation);

    internal Settings Settings { get; }
}

/// <summary>How far a run has come.</summary>
/// <param name="Done">The steps that are done, or the problems while <see cref="IsPreparing"/>.</param>
/// <param name="Total">How many there are. A run may stop early.</param>
public sealed record TrainingProgress(int Done, int Total)
{
    /// <summary>Whether the rehearsal bank is being filled, which comes before the first step.</summary>
    public bool IsPreparing { get; init; }

    /// <summary>The metrics of the step that has just ended. It is null before the first step.</summary>
    public StepRecord? Step { get; init; }

    internal Settings? Settings { get; init; }
}
