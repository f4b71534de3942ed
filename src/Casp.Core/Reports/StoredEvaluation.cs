using Casp.Evaluation;
using Casp.Evaluation.Voting;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Reports;

/// <summary>What a report reads from the folder of a finished evaluation.</summary>
internal sealed class StoredEvaluation
{
    /// <summary><paramref name="majority"/> asks for maj@K, from the samples if the results lack it.</summary>
    public StoredEvaluation(string folder, Action<string> note, bool majority = false)
    {
        Folder = folder;
        Results = EvaluationResults.Read(folder);
        if (!Results.IsSound)
        {
            throw new InputException(
                $"{Path.Combine(folder, EvaluationResults.FileName)} is damaged: its counts are missing or impossible. "
                + "Run the same 'casp eval' again, which rebuilds it from the samples.");
        }

        Recipe recipe = OutputFolder.StoredRecipe(folder, EvaluationFolder.ManifestName) ?? Recipe.Default;
        Provenance = Provenance.Read(Path.Combine(folder, EvaluationFolder.ManifestName)).With(recipe.Settings);
        ShowsMajority = majority;
        if (majority && Results is { Samples: > 1, MajorityAtK: null })
        {
            Results = WithMajorities(recipe.Settings, note);
        }

        Candidates = CandidateStatistics.Read(folder);
        Run = Results.Run is null ? null : FindRun(Results.Run, note);
    }

    /// <summary>Of which only the counts are left, in the file at <paramref name="path"/>.</summary>
    public StoredEvaluation(string path, EvaluationCounts counts)
    {
        Folder = Path.GetDirectoryName(path)!;
        Results = counts.ToResults();
        Provenance = counts.ToProvenance();
        Training = counts.Training;
    }

    public string Folder { get; }

    /// <summary>How its run went, where that is known from counts and not from a <see cref="Run"/>.</summary>
    public TrainingSummary? Training { get; }

    public EvaluationResults Results { get; }

    /// <summary>False in a study, whose report must be the same when only its counts are left.</summary>
    public bool ShowsMajority { get; }

    public Provenance Provenance { get; }

    public CandidateStatistics? Candidates { get; }

    /// <summary>What it knows of its problems, which is nothing if only its counts are left.</summary>
    public Dictionary<(string Benchmark, string Id), EvaluatedProblem> Problems =>
        field ??= EvaluatedProblem.Read(Folder);

    /// <summary>The run that trained the model, if its folder still exists.</summary>
    public StoredRun? Run { get; }

    /// <summary>The checkpoint's name, if the model is not the one that the run has now ended with.</summary>
    public string? Checkpoint => Results.Run switch
    {
        null => null,
        { Step: int step } when Run is { IsWhole: false } || Run?.IsFinished == false => $"step-{step:D6}",
        { Step: not null } when Run is not null => null,
        _ => NameOf(Results.Model) is string name && name != RunFolder.ModelName && name != NameOf(Results.Run.Folder)
            ? name
            : null,
    };

    public static bool IsIn(string folder) => File.Exists(Path.Combine(folder, EvaluationFolder.ManifestName));

    public static bool IsFinished(string folder) => File.Exists(Path.Combine(folder, EvaluationResults.FileName));

    public string? Fingerprint(string benchmark) => Provenance.Hash(Input.Benchmark(benchmark));

    /// <summary>Whether the two models have been trained for as long, as far as that is known.</summary>
    public bool IsAsFarAs(StoredEvaluation other) => Checkpoint == other.Checkpoint
        && (Results.Run?.Step is not int step || step == (other.Results.Run?.Step ?? step)
            || Run?.VariesInLength == true);

    private static string NameOf(string path) => Path.GetFileName(Path.TrimEndingDirectorySeparator(path));

    private EvaluationResults WithMajorities(Settings settings, Action<string> note)
    {
        try
        {
            return Majorities.AddTo(Results, Folder, Provenance, settings);
        }
        catch (InputException e)
        {
            note($"The majority's accuracy is left out: {e.Message}");
            return Results;
        }
    }

    /// <summary>Looks where the run was, and then beside the evaluation, in case the two have moved together.</summary>
    private StoredRun? FindRun(TrainedBy origin, Action<string> note)
    {
        string? id = Provenance.Training?.RunId;
        string[] places = [origin.Folder, Path.GetFullPath(Path.Combine(Folder, "..", NameOf(origin.Folder)))];
        try
        {
            StoredRun? run = places.Where(StoredRun.IsIn).Select(place => new StoredRun(place, origin.Step))
                .FirstOrDefault(found => found.Method == origin.Method && found.Seed == origin.Seed
                    && (id is null || id == found.Provenance.RunId));
            if (run is null)
            {
                note($"The run {origin.Folder} is gone, so it has no curves here and is not grouped with other seeds.");
            }

            return run;
        }
        catch (InputException e)
        {
            note($"The run {origin.Folder} is left out: {e.Message}");
            return null;
        }
    }
}
