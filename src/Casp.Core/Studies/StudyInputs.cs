using System.Text.Json.Nodes;
using Casp.Evaluation;
using Casp.Hub;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Verifiers;

namespace Casp.Studies;

/// <summary>Reads and checks each model and each set of problems of a study once, and knows them by contents.</summary>
/// <param name="describe">
/// Opens a recipe's model, and gives its record. For a model in a run's folder, that has the run's record and keys as
/// its <see cref="Provenance.Training"/>.
/// </param>
/// <param name="log">Receives how each file was understood.</param>
/// <param name="cancel">Stops a download.</param>
internal sealed class StudyInputs(
    Func<Settings, Provenance> describe, Action<Notice> log, CancellationToken cancel = default)
{
    private static readonly string[] Chosen =
        [VerifierNames.Text, VerifierNames.Label, VerifierNames.Schema, VerifierNames.Calls, VerifierNames.Sql];

    private readonly Dictionary<string, Provenance> _models = [];
    private readonly Dictionary<string, JsonObject> _rewards = [];
    private readonly Dictionary<string, string> _rehearsed = [];
    private readonly Dictionary<string, ProblemSet> _sets = [];
    private readonly Dictionary<(string, DataPurpose), string> _pinned = [];

    /// <summary>Null for the environment's.</summary>
    public HubOptions? HubOptions { get; init; }

    /// <summary>
    /// The study with the commit, config and split of its hub data sets spelled out. Settings are chosen by an
    /// evaluation like any other, which would take the test split of a bare name.
    /// </summary>
    public Study Pinned(Study study)
    {
        Variant[] Trained(Variant[] variants) =>
            [.. variants.Select(variant => variant with { Keys = Pinned(variant.Keys, DataPurpose.Training) })];
        StudyMethod Method(StudyMethod method) => method with
        {
            Recipe = Pinned(method.Recipe, DataPurpose.Training),
            Trials = Trained(method.Trials),
            Along = Trained(method.Along),
        };

        return study with
        {
            Methods = [.. study.Methods.Select(Method)],
            Ablations = [.. study.Ablations.Select(ablation => ablation with { Cases = Trained(ablation.Cases) })],
            Choosing = study.Methods.Any(method => method.Trials.Length > 1)
                ? study.Choosing with { Keys = Pinned(study.Choosing.Keys, DataPurpose.Validation) }
                : study.Choosing,
            Test = Pinned(study.Test, DataPurpose.Evaluation),
        };
    }

    public Provenance Model(Recipe recipe)
    {
        string name = Spell(recipe.Settings, "model", "adapter_base");
        Provenance model =
            _models.TryGetValue(name, out Provenance? known) ? known : _models[name] = describe(recipe.Settings);
        return recipe.Settings.Prompt.ReadTemplate() is string template
            ? model with { Inputs = new(model.Inputs) { [Input.Template] = StoredFormat.Hash(template) } }
            : model;
    }

    /// <summary>A model's record with a recipe's reward and tools added.</summary>
    public Provenance Rewarded(Recipe recipe, Provenance model)
    {
        string source = Spell(recipe.Settings, "command", "reward", "verifier", "sql") + Data(recipe);
        if (!_rewards.TryGetValue(source, out JsonObject? reward))
        {
            using var verifier = new BuiltInVerifiers(recipe);
            _rewards[source] = reward = BuiltInVerifiers.Describe(verifier, Read(recipe).Problems);
        }

        return (model with { Inputs = new(model.Inputs) { [Input.Reward] = reward } }).WithTools(recipe.Settings);
    }

    public string Data(Recipe recipe) => Read(recipe).Fingerprint;

    /// <summary>
    /// The verifiers that a recipe's golds have chosen in place of math. The problems' hash leaves them out, so without
    /// this, work that an earlier release graded as math would pass for the same.
    /// </summary>
    public string[] ChosenVerifiers(Recipe recipe) => recipe.Settings.VerifiersUsed.Contains(null)
        ? [.. Chosen.Where(Read(recipe).Verifiers.Contains)]
        : [];

    /// <summary>The inputs that a run of this recipe will record, unless a file changes first.</summary>
    public Provenance OfRun(Recipe training)
    {
        Provenance run = Rewarded(training, Model(training));
        run.Inputs[Input.TrainingData] = Data(training);
        if (training.Settings.Validation.Data is [_, ..] heldOut)
        {
            // A run's record of its reward also covers the databases of its own validation problems.
            Recipe validation = training.Without("reader.filters", "select.evaluation").With("data", heldOut);
            using var verifier = new BuiltInVerifiers(training);
            run.Inputs[Input.Reward] =
                BuiltInVerifiers.Describe(verifier, [.. Read(training).Problems, .. Read(validation).Problems]);
        }

        if (Rehearsed(training) is [string rehearsed])
        {
            run.Inputs[Input.Rehearsed] = rehearsed;
        }

        return run;
    }

    /// <summary>A record with each of a recipe's benchmarks added, as an evaluation records them.</summary>
    public Provenance WithBenchmarks(Recipe recipe, Provenance record) =>
        record with { Inputs = record.Inputs.Concat(Read(recipe).Benchmarks).ToDictionary() };

    /// <summary>A hash of the responses that rehearsal is given, if it is given any.</summary>
    public string[] Rehearsed(Recipe recipe)
    {
        RehearsalSettings rehearsal = recipe.Settings.Rehearsal;
        if (!rehearsal.IsOn || rehearsal is { Solutions: false, Evaluations: [] })
        {
            return [];
        }

        string source = $"{Data(recipe)} {rehearsal.Solutions} {RecipeFile.Spell(rehearsal.Evaluations)}";
        return [_rehearsed.TryGetValue(source, out string? known)
            ? known
            : _rehearsed[source] = new KnownResponses(rehearsal, Read(recipe).Problems, log).Fingerprint];
    }

    /// <summary>How many of the problems of <paramref name="recipe"/> ask what one of the other's does.</summary>
    public int Shared(Recipe recipe, Recipe other) => Read(recipe).Questions.Count(Read(other).Questions.Contains);

    private Recipe Pinned(Recipe recipe, DataPurpose purpose)
    {
        string Pin(string path) => _pinned.TryGetValue((path, purpose), out string? known)
            ? known
            : _pinned[(path, purpose)] =
                HubDataset.Locate([path], purpose, HubOptions, log, cancel).GetValueOrDefault(path)?.Key ?? path;

        return recipe.Has("data") ? recipe.With("data", recipe.Settings.Data.Select(Pin).ToArray()) : recipe;
    }

    private static string Spell(Settings settings, params string[] sections) => string.Join('\n', RecipeKey.All.Values
        .Where(key => sections.Contains(key.Name.Split('.')[0])).Select(key => RecipeFile.Spell(key.Get(settings))));

    private ProblemSet Read(Recipe recipe)
    {
        Settings settings = recipe.Settings;
        string source = Spell(settings, "data", "reader", "select", "verifier", "reward", "sql");
        if (!_sets.TryGetValue(source, out ProblemSet? set))
        {
            IReadOnlyList<Problem> problems = ProblemSets.Read(
                settings.Data, settings.ReaderFor(false), log, DataPurpose.Inspection, HubOptions, cancel);
            using var verifier = new BuiltInVerifiers(recipe);
            problems = Selection.Apply(ProblemChecks.Run(problems, verifier, log), settings.Select, log);
            _sets[source] = set = new ProblemSet(
                problems, ProblemSets.Fingerprint(problems), [.. problems.Select(problem => problem.Question)]);
        }

        return set;
    }

    private sealed record ProblemSet(IReadOnlyList<Problem> Problems, string Fingerprint, HashSet<string> Questions)
    {
        public HashSet<string> Verifiers { get; } = [.. Problems.Select(problem => problem.Verifier)];

        public Dictionary<string, JsonNode> Benchmarks => field ??= Problems.GroupBy(problem => problem.Benchmark)
            .ToDictionary(set => Input.Benchmark(set.Key), JsonNode (set) => ProblemSets.Fingerprint(set));
    }
}
