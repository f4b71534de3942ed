using Casp.Evaluation;
using Casp.Models;
using Casp.Planning;
using Casp.Recipes;
using Casp.Reports;
using Casp.Runs;
using Casp.Training;

namespace Casp.Studies;

/// <summary>Does the jobs of a study that are missing and that no other process has taken.</summary>
internal sealed class StudyRunner
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1);

    private readonly HashSet<string> _done = [];
    private readonly HashSet<Notice> _warnings = [];
    private readonly Action<Notice> _log;
    private readonly StudyFolder _folder;
    private readonly StudyPlan _plan;
    private readonly string[] _notes;

    /// <summary>
    /// Checks every input and every recipe that could be needed, and writes nothing. The evaluations whose counts are
    /// in the folder <paramref name="counts"/> are done, and those that finish are added there.
    /// </summary>
    public StudyRunner(Study study, string path, Action<Notice> log, CancellationToken cancel, string? counts = null)
    {
        _log = log;
        var inputs = new StudyInputs(each => Describe(ModelFolder.Of(each, log, cancel: cancel)), log, cancel);
        study = inputs.Pinned(study);
        _folder = new StudyFolder(path, inputs) { Counts = counts is null ? null : Path.GetFullPath(counts) };
        _plan = new StudyPlan(study, _folder);
        inputs.Model(study.Shared);
        _notes = StudyChecks.Run(study, _plan, inputs);
        foreach (IGrouping<(string?, string?), (string, Recipe Recipe)> group in
            _plan.Possible.GroupBy(each => (each.Recipe.Settings.Model, each.Recipe.Settings.AdapterBase)))
        {
            var source = ModelFolder.Of(group.First().Recipe.Settings, log, cancel: cancel);
            foreach ((string name, Recipe recipe) in group)
            {
                Naming(name, () =>
                {
                    RunPlan.Resolve(Activity.Reinforcement, recipe, source, Warn);
                    inputs.Rehearsed(recipe);
                });
            }
        }

        Array.ForEach(_notes, note => Warn(Notice.Warning(note)));
    }

    /// <summary>Receives what is being done, and whether that is the last word on a job.</summary>
    public Action<string, bool> OnProgress { get; init; } = (_, _) => { };

    /// <summary>Until the trials are over, the totals may be off: an ablation's case may be what is chosen.</summary>
    public (int Missing, int All, int RunsMissing) Count()
    {
        Job[] jobs = _plan.Presumed().Jobs();
        Job[] missing = [.. jobs.Where(job => !IsDone(job))];
        return (missing.Length, jobs.Length, missing.Where(job => !job.IsTrained).DistinctBy(job => job.Run).Count());
    }

    /// <summary>Returns when every job is done, by this process or by others.</summary>
    public void Run(CancellationToken cancel)
    {
        _folder.Create(cancel);
        KeepCounts(cancel);
        while (_plan.Tuned.Any(method => _plan.Choose(method) is null) || !_plan.Jobs().All(IsDone))
        {
            if (!_plan.Jobs().Where(job => !IsDone(job)).Any(job => TryRun(job, cancel)))
            {
                Task.Delay(Patience, cancel).Wait(cancel);
            }
        }
    }

    /// <summary>Writes the report and the results of a study that is done.</summary>
    public StudyReport Report(CancellationToken cancel)
    {
        var report = new StudyReport(StudyTables.Of(_plan, _notes, job => job.Source), _folder.Root);
        using IDisposable held = _folder.Lock(cancel);
        report.Write();
        return report;
    }

    private static Provenance Describe(ModelFolder model) => model.Describe("eval") with
    {
        Training = model.RunRecipe is Recipe recipe ? Provenance.OfModel(model.Path)?.With(recipe.Settings) : null,
    };

    private static void Naming(string title, Action work)
    {
        try
        {
            work();
        }
        catch (InputException e)
        {
            throw new InputException($"{title}: {e.Message}", e);
        }
    }

    private bool IsDone(Job job) => _done.Contains(job.Folder) || (job.IsDone && _done.Add(job.Folder));

    private bool TryRun(Job job, CancellationToken cancel)
    {
        cancel.ThrowIfCancellationRequested();
        using IDisposable? held = _folder.TryLock(job);
        if (held is not null && !IsDone(job))
        {
            Naming(job.Title, () => Do(job, cancel));
        }

        return held is not null;
    }

    private void KeepCounts(CancellationToken cancel)
    {
        if (_folder.Counts is string counts)
        {
            using IDisposable held = _folder.Lock(cancel);
            Array.ForEach(_plan.Jobs(), job => job.SaveCounts());
            StudyTables.Of(_plan, _notes, job => Path.GetFileName(job.Counts)!).Write(counts);
        }
    }

    /// <summary>Moves away any of a job's work that was made from other inputs than its name stands for.</summary>
    private string? SetAsideMisfiled(Job job)
    {
        (string Folder, Mismatch[] Mismatches)[] misfiled =
        [
            .. new[] { (job.Run, job.RunMismatches()), (job.Folder, job.EvaluationMismatches()) }
                .Where(work => work.Item2.Length > 0),
        ];
        if (misfiled.Length == 0)
        {
            return null;
        }

        string[] places = [.. misfiled.Select(work => _folder.SetAside(work.Folder))];
        IEnumerable<string> names = misfiled.SelectMany(work => work.Mismatches, (_, each) => each.Name).Distinct();
        return $"Its work differs from the study's inputs in {string.Join(", ", names)}, and was moved to "
            + $"{string.Join(" and ", places)}.";
    }

    /// <summary>A run and an evaluation read their files anew, so they may find them edited.</summary>
    private void RequireUnchanged(Job job)
    {
        if (SetAsideMisfiled(job) is string moved)
        {
            throw new InputException(
                $"An input was edited while the study was running. {moved} Start the study again, with or without "
                + "the edit.");
        }
    }

    private void Do(Job job, CancellationToken cancel)
    {
        if (SetAsideMisfiled(job) is string moved)
        {
            Warn(Notice.Warning($"{job.Title} is done again. {moved}"));
        }

        var logger = new NoticeLogger(Warn);
        if (!job.IsTrained)
        {
            var steps = new InlineProgress<TrainingProgress>(now => Show(job, now));
            new Trainer(job.Training!) { Resume = true, Logger = logger }.TrainAsync(job.Run, steps, cancel).Await();
            RequireUnchanged(job);
        }

        var samples = new InlineProgress<EvaluationProgress>(
            now => OnProgress($"{job.Title}: {now.Done}/{now.Total} samples", false));
        EvaluationResults results = new Evaluator(job.Evaluation) { FollowsRun = false, Logger = logger }
            .EvaluateAsync(job.Folder, samples, cancel).Await().Stored;
        RequireUnchanged(job);
        KeepCounts(CancellationToken.None);
        (int missing, int all, _) = Count();
        IEnumerable<string> scores = new[] { 1, results.Samples }.Distinct()
            .Select(k => $"pass@{k} {Wording.Percent(results.PassAtK[k])}");
        OnProgress($"{all - missing}/{all} {job.Title}: {string.Join(", ", scores)}", true);
    }

    private void Show(Job job, TrainingProgress now)
    {
        if (now.IsPreparing)
        {
            OnProgress($"{job.Title}: {now.Done}/{now.Total} problems in the rehearsal bank", false);
        }
        else if (now.Step is not null)
        {
            OnProgress($"{job.Title}: step {now.Done}/{now.Total}", false);
        }
    }

    /// <summary>Each warning once. Those of single steps stay in the runs' metrics and reports.</summary>
    private void Warn(Notice notice)
    {
        if (notice is { IsWarning: true, Step: null } && _warnings.Add(notice))
        {
            _log(notice);
        }
    }
}
