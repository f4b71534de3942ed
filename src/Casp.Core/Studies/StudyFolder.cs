using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Evaluation;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Studies;

/// <summary>
/// A study on disk. Each run and evaluation is named by a hash of all that decides it, so that an edited study finds
/// the work that still applies, and never mistakes old work for new. Several processes may work in it at once.
/// </summary>
internal sealed class StudyFolder
{
    public const int Format = 1;
    public const string ManifestName = "study.json";

    private const string LocksName = "locks";

    private static readonly Settings Defaults = new();

    private readonly StudyInputs _inputs;

    /// <summary>Writes nothing yet.</summary>
    public StudyFolder(string path, StudyInputs inputs)
    {
        OutputFolder.RequireOwn(path, ManifestName, LocksName);
        (Root, _inputs) = (Path.GetFullPath(path), inputs);
        if (File.Exists(Place(ManifestName)))
        {
            StoredFormat.Read<JsonObject>(Place(ManifestName), Format);
        }
    }

    public string Root { get; }

    /// <summary>The folder that keeps each finished evaluation's counts; null if there is none.</summary>
    public string? Counts { get; init; }

    public string Place(string name) => Path.Combine(Root, name);

    public void Create(CancellationToken cancel)
    {
        OutputFolder.Create(Place(LocksName));
        if (Counts is not null)
        {
            OutputFolder.Create(Counts);
        }

        using IDisposable held = Lock(cancel);
        StoredFormat.Write(Place(ManifestName), new { kind = "study", inputs = new { } }, Format);
    }

    /// <summary>The job of evaluating a run, or the model of <paramref name="evaluation"/> if there is none.</summary>
    public Job Job(string title, Recipe? training, long seed, Recipe evaluation, string purpose)
    {
        training = training?.With("seed", seed);
        string Named(Recipe recipe, string hash) => $"{recipe.Settings.Method}-{hash}-seed{seed}";
        Provenance model = _inputs.Model(training ?? evaluation);
        string run = training is null
            ? Path.Combine(Root, "runs", $"{Study.Base}-{Hash([Spell(model)])}")
            : Find(
                Named(training, Identity(training)),
                Named(training, Hash(Training(training))),
                RunFolder.ManifestName,
                _inputs.Rewarded(training, model));

        // A trained model is known by its run's name.
        Provenance measured = _inputs.Rewarded(evaluation, training is null ? model : new("eval", []));
        string name = Path.GetFileName(run);
        string firstName = training is null ? $"{Study.Base}-{Hash([model.Hash(Input.Model)!])}" : name;
        evaluation = (training is null ? evaluation : evaluation.With("model", run)).With("seed", seed);
        string[] measure =
        [
            _inputs.Data(evaluation), RecipeFile.Spell(evaluation.Settings.Temperatures),
            .. Changed(evaluation, Role.Samples | Role.Verdicts), .. _inputs.ChosenVerifiers(evaluation),
        ];
        string folder = Find(
            $"{name}-{purpose}-{Hash([.. measure, Spell(measured)])}",
            $"{firstName}-{purpose}-{Hash(measure)}",
            EvaluationFolder.ManifestName,
            measured);
        string counts = training is null
            ? $"{Study.Base}-{purpose}-{Portable(evaluation, [.. measure, Reward(evaluation)])}"
            : $"{Named(training, Portable(training, [.. Learning(training), Reward(training)]))}-{purpose}-"
                + Hash([.. measure, Reward(evaluation)]);
        return new Job(title, training, run, evaluation, folder)
        {
            RunInputs = training is null ? model : _inputs.OfRun(training),
            EvaluationInputs = _inputs.WithBenchmarks(evaluation, measured),
            Counts = Counts is null ? null : Path.Combine(Counts, $"{counts}-n{evaluation.Settings.Eval.Samples}.json"),
        };
    }

    /// <summary>Moves a folder out of the study's way, and says where it is now.</summary>
    public string SetAside(string folder)
    {
        string stem = Path.Combine(Directory.CreateDirectory(Place("set-aside")).FullName, Path.GetFileName(folder));
        string place = Enumerable.Range(1, int.MaxValue - 1).Select(number => $"{stem}-{number}")
            .First(each => !Path.Exists(each));
        Directory.Move(folder, place);
        return place;
    }

    /// <summary>Equal for recipes that train alike, whatever their seeds.</summary>
    public string Identity(Recipe training) =>
        Hash([.. Training(training), Spell(_inputs.Rewarded(training, _inputs.Model(training)))]);

    /// <summary>Takes a job's run for this process, or returns null if another has it.</summary>
    public IDisposable? TryLock(Job job) => TryLock(Path.GetFileName(job.Run));

    /// <summary>Waits for the right to write the study's own files.</summary>
    public IDisposable Lock(CancellationToken cancel)
    {
        IDisposable? held;
        while ((held = TryLock("study")) is null)
        {
            Task.Delay(100, cancel).Wait(cancel);
        }

        return held;
    }

    /// <summary>
    /// Keys at their defaults are left out, so that a release with more keys finds the same names. Those whose defaults
    /// depend on the model or on LoRA count whenever they are set.
    /// </summary>
    private static IEnumerable<string> Changed(Recipe recipe, Role roles) =>
        from key in RecipeKey.All.Values.OrderBy(key => key.Name + "=", StringComparer.Ordinal)
        let value = RecipeFile.Spell(key.Get(recipe.Settings))
        where key.Affects(roles)
        where key.Has(Trait.VaryingDefault) ? recipe.Has(key.Name) : value != RecipeFile.Spell(key.Get(Defaults))
        select $"{key.Name}={value}";

    private static string Hash(string[] parts) => StoredFormat.Hash(string.Join('\n', parts))[..10];

    private static string Spell(Provenance record) => JsonSerializer.Serialize(record.Inputs);

    /// <summary>
    /// The first release's names leave out a model's config and tokenizer, and a reward's scripts. A folder of such a
    /// name is used as long as its record does not differ.
    /// </summary>
    private string Find(string name, string firstName, string manifest, Provenance now)
    {
        string first = Path.Combine(Root, "runs", firstName);
        string record = Path.Combine(first, manifest);
        return File.Exists(record) && now.Differences(Provenance.Read(record), Role.Samples | Role.Verdicts).Length == 0
            ? first
            : Path.Combine(Root, "runs", name);
    }

    private string[] Training(Recipe training) => [_inputs.Model(training).Hash(Input.Model)!, .. Learning(training)];

    private string[] Learning(Recipe training) =>
    [
        _inputs.Data(training), training.Settings.Method, .. _inputs.Rehearsed(training),
        .. Changed(training.WithMethodDefaults(), Role.Learning), .. _inputs.ChosenVerifiers(training),
    ];

    private string Reward(Recipe recipe) => Spell(_inputs.Rewarded(recipe, new("eval", [])));

    /// <summary>
    /// A hash that another machine finds again. A starting model that Casp trained is known by how it was trained,
    /// because another processor rounds differently and so gives other weights.
    /// </summary>
    private string Portable(Recipe recipe, string[] parts)
    {
        Provenance model = _inputs.Model(recipe);
        if (model.Training is not Provenance made)
        {
            return Hash([Spell(model), .. parts]);
        }

        string[] inputs = made.Kind == "sft"
            ? [Input.Weights, Input.Base, Input.TrainingData]
            : [Input.Weights, Input.Base, Input.TrainingData, Input.Rehearsed, Input.Reward, Input.Objective];
        IEnumerable<string> keys =
            from key in made.Keys.OrderBy(key => key.Key, StringComparer.Ordinal)
            where key.Key == "seed" || RecipeKey.All[key.Key].Affects(Role.Learning)
            where key.Value != RecipeFile.Spell(RecipeKey.All[key.Key].Get(Defaults))
            select $"{key.Key}={key.Value}";
        return Hash([
            $"{made.Kind} {made.Step} {model.Hash(Input.Template)}", .. inputs.Select(input => $"{made.Hash(input)}"),
            .. keys, .. parts]);
    }

    /// <summary>The system drops the lock when the process dies.</summary>
    private FileStream? TryLock(string name)
    {
        string path = Path.Combine(Root, LocksName, name);
        try
        {
            return new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException) when (File.Exists(path))
        {
            return null;
        }
    }
}
