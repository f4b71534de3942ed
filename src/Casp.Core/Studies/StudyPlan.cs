using System.Text.Json.Serialization;
using Casp.Evaluation;
using Casp.Recipes;

namespace Casp.Studies;

/// <summary>A setting's scores on the validation problems, as means over its seeds.</summary>
internal sealed record Trial(string Setting, Dictionary<int, double> PassAtK)
{
    public double Score => PassAtK.Values.Average();
}

/// <summary>A method's trials. The best is chosen; of equals, the first.</summary>
internal sealed record Choice(string Method, Trial[] Trials)
{
    [JsonIgnore]
    public Trial Best => Trials.MaxBy(trial => trial.Score)!;

    public string Chosen => Best.Setting;
}

/// <summary>A row of a table: a job for each seed.</summary>
internal sealed record Arm(string Name, Job[] Jobs)
{
    /// <summary>For each seed, the job of answering at temperature 0; empty unless the study asks for that.</summary>
    public Job[] Greedy { get; init; } = [];
}

/// <summary>Rows that are compared with the first of them.</summary>
internal sealed record Contest(string Ablation, string? Case, Arm[] Arms);

/// <summary>
/// Turns a study into jobs. What is tested depends on what the trials chose, so the plan grows as they finish. Nothing
/// here reads a test's results.
/// </summary>
internal sealed class StudyPlan(Study study, StudyFolder folder)
{
    private readonly Dictionary<string, Choice> _choices = [];

    public IEnumerable<StudyMethod> Tuned => study.Methods.Where(method => method.Trials.Length > 1);

    public Recipe Validation => Evaluation(study.Choosing.Keys, null);

    public Recipe Test => Evaluation(study.Test, null);

    /// <summary>The values of K whose pass@K a choice averages.</summary>
    public int[] By => study.Choosing.By.Length > 0
        ? study.Choosing.By
        : [.. new[] { 1, Validation.Settings.Eval.Samples }.Distinct()];

    /// <summary>Every recipe that could be trained, whatever is chosen.</summary>
    public IEnumerable<(string Name, Recipe Recipe)> Possible =>
        from method in study.Methods
        from trial in method.Trials
        from change in study.Ablations.Where(ablation => ablation.Of.Contains(method.Name))
            .SelectMany(ablation => ablation.Cases, (_, each) => each.Keys)
            .Concat(method.Along.Select(point => point.Keys).DefaultIfEmpty(Recipe.Default))
        select (method.Name, change.Over(trial.Keys.Over(method.Recipe)));

    /// <summary>The base model, then the rows of <see cref="Methods"/>.</summary>
    public Arm[] Main =>
        [.. Methods.SelectMany(method => method.Rows).Prepend(Row(Study.Base)).Select(WithGreedy)];

    /// <summary>Each method whose setting is chosen: one row, or one for each point of its frontier.</summary>
    public IEnumerable<(string Name, Arm[] Rows)> Methods =>
        study.Methods.Where(method => IsSettled(method.Name)).Select(method => (method.Name, Rows(method)));

    public bool HasFrontiers => study.Methods.Any(method => method.Along.Length > 0);

    /// <summary>Those of the ablations whose methods have their settings.</summary>
    public IEnumerable<Contest> Contests => study.Ablations.Where(each => each.Of.All(IsSettled)).SelectMany(Expand);

    /// <summary>The jobs that are known so far: trials, then the main table seed by seed, then the ablations.</summary>
    public Job[] Jobs()
    {
        static IEnumerable<Job> BySeed(IEnumerable<Arm> arms) =>
            arms.SelectMany(arm => arm.Greedy.Index().Concat(arm.Jobs.Index()))
                .OrderBy(job => job.Index).Select(job => job.Item);

        IEnumerable<Job> trials = Tuned.SelectMany(method => method.Trials.SelectMany(trial => Trials(method, trial)));
        return
        [
            .. trials.Concat(BySeed(Main)).Concat(BySeed(Contests.SelectMany(contest => contest.Arms)))
                .DistinctBy(job => job.Folder),
        ];
    }

    /// <summary>The plan as it would be if each choice still open fell on the first setting: for counting.</summary>
    public StudyPlan Presumed()
    {
        var plan = new StudyPlan(study, folder);
        foreach (StudyMethod method in Tuned)
        {
            plan._choices[method.Name] =
                Choose(method) ?? new Choice(method.Name, [new Trial(method.Trials[0].Label, new() { [1] = 0 })]);
        }

        return plan;
    }

    /// <summary>Null until all of the method's trials have finished.</summary>
    public Choice? Choose(StudyMethod method)
    {
        if (_choices.TryGetValue(method.Name, out Choice? known))
        {
            return known;
        }

        List<Trial> trials = [];
        foreach (Variant variant in method.Trials)
        {
            EvaluationResults?[] seeds = [.. Trials(method, variant).Select(job => job.Results())];
            if (seeds.Contains(null))
            {
                return null;
            }

            trials.Add(new Trial(variant.Label, By.ToDictionary(k => k, k => seeds.Average(seed => Score(seed!, k)))));
        }

        return _choices[method.Name] = new Choice(method.Name, [.. trials]);
    }

    private static double Score(EvaluationResults results, int k) =>
        ProblemResult.Mean(results.Temperatures[0].Benchmarks.Select(set => set.Problems), k);

    private StudyMethod Method(string name) => study.Methods.First(method => method.Name == name);

    private bool IsSettled(string name) =>
        name == Study.Base || Method(name).Trials.Length == 1 || Choose(Method(name)) is not null;

    private Recipe Chosen(StudyMethod method) => method.Trials
        .First(trial => method.Trials.Length == 1 || trial.Label == Choose(method)!.Chosen).Keys.Over(method.Recipe);

    /// <summary>
    /// All models are sampled alike, except that each keeps the prompts that it was trained with. A shared filter
    /// selects only what to train on, and samples are independent however the groups of training were drawn.
    /// </summary>
    private Recipe Evaluation(Recipe keys, Recipe? training) =>
        keys.Over(training ?? Recipe.Default, "prompt.").Over(study.Shared.Without("reader.filters"))
            .Without("select.evaluation")
            .Without("rollout.distinct");

    private IEnumerable<Job> Trials(StudyMethod method, Variant trial)
    {
        Recipe training = trial.Keys.Over(method.Recipe);
        return study.Choosing.Seeds.Select(seed => folder.Job(
            $"{method.Name}, {trial.Label}, on validation",
            training,
            seed,
            Evaluation(study.Choosing.Keys, training),
            "validation"));
    }

    private Arm WithGreedy(Arm arm)
    {
        Recipe keys = study.Test.With("eval.temperatures", 0).With("eval.samples", 1);
        Job Greedy(Job job) => folder.Job(
            $"{job.Title} (greedy)",
            job.Training,
            job.Evaluation.Settings.Seed,
            Evaluation(keys, job.Training),
            "greedy");

        return study.Greedy ? arm with { Greedy = [.. arm.Jobs.Select(Greedy)] } : arm;
    }

    private Arm[] Rows(StudyMethod method) => method.Along.Length == 0 ? [Row(method.Name)] :
    [
        .. method.Along.Select(point =>
            Tested($"{method.Name}, {point.Label}", point.Keys.Over(Chosen(method)), method.Seeds, study.Test)),
    ];

    private Arm Row(string name, Ablation? ablation = null, Variant? change = null)
    {
        Recipe keys = ablation?.Temperatures is [_, ..] temperatures
            ? study.Test.With("eval.temperatures", temperatures)
            : study.Test;
        string suffix = ablation?.Temperatures is [_, ..] ? $" ({ablation.Name})" : "";
        if (name == Study.Base)
        {
            return new Arm(name, [folder.Job(name + suffix, null, 0, Evaluation(keys, null), "test")]);
        }

        StudyMethod method = Method(name);
        Recipe training = (change?.Keys ?? Recipe.Default).Over(Chosen(method));
        bool changed = folder.Identity(training) != folder.Identity(Chosen(method));
        string title = changed ? $"{name}, {change!.Label}" : name;
        long[] seeds = changed || suffix.Length > 0 ? ablation!.Seeds : method.Seeds;
        return Tested(title, training, seeds, keys, suffix);
    }

    private Arm Tested(string title, Recipe training, long[] seeds, Recipe keys, string suffix = "") => new(title,
    [
        .. seeds.Select(seed => folder.Job(
            FormattableString.Invariant($"{title}, seed {seed}{suffix}"),
            training,
            seed,
            Evaluation(keys, training),
            "test")),
    ]);

    private IEnumerable<Contest> Expand(Ablation ablation)
    {
        if (ablation.Of is [string only])
        {
            IEnumerable<Arm> arms = ablation.Cases.Select(change => Row(only, ablation, change));
            return [new(ablation.Name, null, [.. arms.Prepend(Row(only, ablation)).DistinctBy(arm => arm.Name)])];
        }

        return ablation.Cases.DefaultIfEmpty().Select(change => new Contest(
            ablation.Name,
            change?.Label,
            [.. ablation.Of.Select(name => Row(name, ablation, change) with { Name = name })]));
    }
}
