using Casp.Evaluation;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Reports;

/// <summary>What a report reads from the folder of a training run, finished or not.</summary>
internal sealed class StoredRun
{
    private readonly Settings _settings;

    /// <summary>Steps after <paramref name="upTo"/> are left out: they are not those of an evaluated model.</summary>
    public StoredRun(string folder, int? upTo = null)
    {
        Folder = folder;
        _settings = Recipe.Load(Path.Combine(folder, OutputFolder.RecipeName)).Settings;
        Provenance = Provenance.Read(Path.Combine(folder, RunFolder.ManifestName)).With(_settings);
        StepRecord[] all = [.. MetricsLog.Read(folder)];
        Steps = [.. all.Where(record => record.Step <= (upTo ?? int.MaxValue))];
        IsWhole = Steps.Length == all.Length;
        Candidates = CandidateStatistics.Read(folder);
    }

    public string Folder { get; }

    public Provenance Provenance { get; }

    /// <summary>A method's name in a recipe, <c>sft</c>, or the types of the user's own objective.</summary>
    public string Method => MethodOf(Provenance, _settings);

    public string Title => Method == "sft"
        ? "supervised"
        : Methods.Title(Method) + GroupsTitle + (_settings.Rehearsal.IsOn ? " + rehearsal" : "");

    public long Seed => _settings.Seed;

    /// <summary>Whether seeds end at different steps, because they spend one budget at different rates.</summary>
    public bool VariesInLength => _settings.Rollout is { DynamicSampling: true, Budget: not null };

    public StepRecord[] Steps { get; }

    /// <summary>Whether <see cref="Steps"/> are all that the run has done.</summary>
    public bool IsWhole { get; }

    public bool IsFinished => VariesInLength || BestStep.IsOutOfPatience(Steps, _settings.Validation)
        ? Directory.Exists(Path.Combine(Folder, RunFolder.ModelName))
        : Steps.LastOrDefault()?.Step >= _settings.Steps;

    public CandidateStatistics? Candidates { get; }

    /// <summary>How groups were drawn, if the method's name does not tell.</summary>
    private string GroupsTitle => (_settings.Rollout.Distinct, Method is "distinct" or "distinct-casp") switch
    {
        (true, false) => " + distinct groups",
        (false, true) => " with independent groups",
        _ => "",
    };

    public static bool IsIn(string folder) => File.Exists(Path.Combine(folder, RunFolder.ManifestName));

    public static string MethodOf(Provenance run, Settings settings) =>
        run.Kind == "sft" ? "sft" : run.OwnObjective ?? settings.Method;

    /// <summary>Whether the two differ in nothing but, perhaps, their seeds.</summary>
    public bool TrainsLike(StoredRun other) => Provenance.Differences(other.Provenance, Role.Learning).Length == 0;

    /// <summary>Whether the other is this run up to the same step, in this place or copied to another.</summary>
    public bool IsSame(StoredRun other) => (Folder == other.Folder || (Seed == other.Seed && TrainsLike(other)))
        && Steps.Select(step => step["seconds"]).SequenceEqual(other.Steps.Select(step => step["seconds"]));
}
