using Casp.Evaluation;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Reports;

/// <summary>What a report reads from the folder of a finished evaluation.</summary>
internal sealed class StoredEvaluation
{
    private static readonly string[] SamplingKeys =
    [
        "verifier", "prompt.style", "prompt.system", "prompt.suffix", "prompt.thinking", "rollout.max_tokens",
        "rollout.top_p", "rollout.top_k",
    ];

    private readonly Manifest _manifest;

    public StoredEvaluation(string folder, Action<string> note)
    {
        Folder = folder;
        Results = EvaluationResults.Read(folder);
        if (Results.Temperatures.Count == 0 || !Results.Temperatures.All(IsSound))
        {
            throw new InputException(
                $"{Path.Combine(folder, EvaluationResults.FileName)} is damaged: its counts are missing or impossible. "
                + "Run the same 'casp eval' again, which rebuilds it from the samples.");
        }

        _manifest =
            StoredFormat.Read<Manifest>(Path.Combine(folder, EvaluationFolder.ManifestName), OutputFolder.Format);
        Settings settings =
            (OutputFolder.StoredRecipe(folder, EvaluationFolder.ManifestName) ?? Recipe.Default).Settings;
        Sampling = SamplingKeys.ToDictionary(key => key, key => RecipeFile.Spell(RecipeKey.All[key].Get(settings)));
        Candidates = CandidateStatistics.Read(folder);
        Run = Results.Run is null ? null : FindRun(Results.Run, note);
    }

    public string Folder { get; }

    public EvaluationResults Results { get; }

    /// <summary>The settings besides temperature that change a score, as a recipe spells them.</summary>
    public Dictionary<string, string> Sampling { get; }

    public CandidateStatistics? Candidates { get; }

    /// <summary>The run that trained the model, if its folder still exists.</summary>
    public StoredRun? Run { get; }

    /// <summary>The checkpoint's name, if the model is not the run's final one.</summary>
    public string? Checkpoint => Results.Run is not null
        && Path.GetFileName(Path.TrimEndingDirectorySeparator(Results.Model)) is string name
        && name != "model" && name != Path.GetFileName(Path.TrimEndingDirectorySeparator(Results.Run.Folder))
            ? name
            : null;

    public static bool IsIn(string folder) => File.Exists(Path.Combine(folder, EvaluationFolder.ManifestName));

    public static bool IsFinished(string folder) => File.Exists(Path.Combine(folder, EvaluationResults.FileName));

    public string? Fingerprint(string benchmark) => _manifest.Inputs.GetValueOrDefault($"benchmark '{benchmark}'");

    private static bool IsSound(TemperatureResult? result) => result?.Benchmarks.Count > 0
        && result.Benchmarks.All(benchmark => benchmark?.Problems.Count > 0
            && benchmark.Problems.All(p => p?.Samples > 0 && p.Correct >= 0 && p.Correct <= p.Samples));

    /// <summary>Looks where the run was, and then beside the evaluation, in case the two have moved together.</summary>
    private StoredRun? FindRun(TrainedBy origin, Action<string> note)
    {
        string name = Path.GetFileName(Path.TrimEndingDirectorySeparator(origin.Folder));
        string[] places = [origin.Folder, Path.GetFullPath(Path.Combine(Folder, "..", name))];
        try
        {
            StoredRun? run = places.Where(StoredRun.IsIn).Select(place => new StoredRun(place))
                .FirstOrDefault(found => found.Method == origin.Method && found.Seed == origin.Seed);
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
