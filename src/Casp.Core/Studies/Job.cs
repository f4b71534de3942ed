using Casp.Evaluation;
using Casp.Recipes;
using Casp.Reports;
using Casp.Runs;

namespace Casp.Studies;

/// <summary>An evaluation, and the run that must come before it.</summary>
/// <param name="Title">For progress.</param>
/// <param name="Training">Null for the base model.</param>
/// <param name="Run">The run's folder.</param>
/// <param name="Evaluation">Its recipe.</param>
/// <param name="Folder">The evaluation's folder.</param>
internal sealed record Job(string Title, Recipe? Training, string Run, Recipe Evaluation, string Folder)
{
    /// <summary>The inputs that the run's folder is named by, as they were when the study started.</summary>
    public required Provenance RunInputs { get; init; }

    /// <summary>The same for the evaluation.</summary>
    public required Provenance EvaluationInputs { get; init; }

    /// <summary>The file of its <see cref="EvaluationCounts"/>, if the study keeps those.</summary>
    public string? Counts { get; init; }

    public bool IsTrained => Training is null
        || (Directory.Exists(Path.Combine(Run, RunFolder.ModelName)) && RunMismatches().Length == 0);

    public bool IsDone => File.Exists(Counts) || IsEvaluated;

    /// <summary>Whether its own folder holds its results.</summary>
    public bool IsEvaluated => Evaluated() is not null;

    /// <summary>
    /// A hash of the weights that its results started from. Counts from another machine may rest on a starting model
    /// that was trained again there.
    /// </summary>
    public string? StartingWeights =>
        File.Exists(Counts) ? EvaluationCounts.Read(Counts).StartingWeights
        : IsEvaluated ? RunInputs.Hash(Input.Weights)
        : null;

    /// <summary>Where a report finds its results: its folder or, failing that, its counts.</summary>
    public string Source => IsEvaluated || Counts is null ? Folder : Counts;

    /// <summary>The evaluation's results, if it has finished with as many samples as are asked for now.</summary>
    public EvaluationResults? Results() =>
        Evaluated() ?? (File.Exists(Counts) ? EvaluationCounts.Read(Counts).ToResults() : null);

    /// <summary>How the run in its folder differs from what the folder's name stands for.</summary>
    public Mismatch[] RunMismatches() =>
        Training is not null && StoredRun.IsIn(Run)
            ? Compare(Provenance.Read(Path.Combine(Run, RunFolder.ManifestName)), RunInputs)
            : [];

    /// <summary>The same for the evaluation, and for the model that it was made of.</summary>
    public Mismatch[] EvaluationMismatches()
    {
        if (!StoredEvaluation.IsIn(Folder))
        {
            return [];
        }

        var made = Provenance.Read(Path.Combine(Folder, EvaluationFolder.ManifestName));
        Mismatch[] model = Training is not null && made.Training is not null ? Compare(made.Training, RunInputs) : [];
        return [.. Compare(made, EvaluationInputs), .. model];
    }

    /// <summary>Keeps the counts of a finished evaluation, if the study does and they are not there yet.</summary>
    public void SaveCounts()
    {
        if (Counts is not null && !File.Exists(Counts) && IsEvaluated)
        {
            var counts = EvaluationCounts.Of(new StoredEvaluation(Folder, _ => { }));
            (counts with { StartingWeights = RunInputs.Hash(Input.Weights) }).Write(Counts);
        }
    }

    private static Mismatch[] Compare(Provenance made, Provenance expected) =>
        made.Differences(expected with { Kind = made.Kind }, Role.Any);

    private EvaluationResults? Evaluated() => StoredEvaluation.IsFinished(Folder)
        && EvaluationResults.Read(Folder) is { } results && results.Samples == Evaluation.Settings.Eval.Samples
        && EvaluationMismatches().Length == 0
            ? results
            : null;
}
