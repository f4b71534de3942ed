using System.Diagnostics;
using System.Runtime.ExceptionServices;
using Casp.Distributed;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Reports;
using Casp.Runs;
using Casp.Runs.Tracking;

namespace Casp.Training;

/// <summary>The one training loop: step, validate, record, save.</summary>
internal sealed class TrainingLoop(
    RunStore store, TrainingState state, Validator? validator, Tracker? tracker, Settings settings, Action<Notice> log)
{
    private readonly Checkpointer _checkpoints = new(store, state, settings.Checkpoint, log);
    private readonly StepLog _steps = new(store, tracker, settings, log);
    private bool _outOfPatience;

    /// <summary>Hears the number of steps done: before the first step, and with its record after each.</summary>
    public Action<int, StepRecord?> OnProgress { get; init; } = (_, _) => { };

    private int Step => state.Progress.Step;

    private bool IsOver => _outOfPatience || SampleBudget.IsSpent(settings, Step, state.Progress.DataPosition);

    private TrainingPoint Point => new(Step, settings.Steps, (double)state.Progress.DataPosition / state.Order.Count);

    /// <summary>However it ends, the last whole step is saved if that can be done.</summary>
    public void Run(ITrainingStep step, Learner learner, CancellationToken cancel)
    {
        try
        {
            _checkpoints.Resume(cancel);
            OnProgress(Step, null);
            MakeUpValidation(cancel);
            CheckPatience();
            while (!IsOver)
            {
                _checkpoints.StopIfAsked(cancel);
                Advance(step, learner, cancel);
            }

            state.SaveModel(store);
            tracker?.End(null);
        }
        catch (Exception e)
        {
            _checkpoints.Salvage(e, cancel);
            tracker?.End(e);
            throw;
        }
    }

    private void Advance(ITrainingStep step, Learner learner, CancellationToken cancel)
    {
        long start = Stopwatch.GetTimestamp();
        TimeSpan cpu = Environment.CpuUsage.TotalTime - _checkpoints.TakePreparation();
        var record = new StepRecord(Step + 1);
        if (Step == 0)
        {
            validator?.Run(record, "initial_validation", Point, cancel);
        }

        state.BeginStep();
        step.Run(state.Order, learner, record, cancel);
        state.EndStep();

        // The step itself is whole, so it is recorded even if its validation is interrupted.
        ExceptionDispatchInfo? interruption = Measure(step, record, cancel);
        record["seconds"] = Stopwatch.GetElapsedTime(start).TotalSeconds;
        _steps.Add(record, Environment.CpuUsage.TotalTime - cpu, () => OnProgress(Step, record));
        CheckPatience();
        if (IsOver)
        {
            step.Finish(store, log);
            store.Write(run => Diagnostics.WarnIfNoBetter(run.Metrics.History, settings, log));
        }

        interruption?.Throw();
        bool best = store.Read(run => Validator.HasScored(record) && run.BestStep == Step);
        if (settings.Checkpoint.Every > 0 && (best || IsDue(settings.Checkpoint.Every)))
        {
            _checkpoints.Save();
        }
    }

    private ExceptionDispatchInfo? Measure(ITrainingStep step, StepRecord record, CancellationToken cancel)
    {
        try
        {
            step.Measure(record);
            if (IsDue(settings.Validation.Every))
            {
                validator?.Run(record, "validation", Point, cancel);
            }

            return null;
        }
        catch (Exception e) when (_checkpoints.CanSave)
        {
            return ExceptionDispatchInfo.Capture(e);
        }
    }

    /// <summary>A run that was stopped while it validated has saved that step without its scores.</summary>
    private void MakeUpValidation(CancellationToken cancel)
    {
        if (validator is not null && IsDue(settings.Validation.Every) && store.Read(run =>
            run.Metrics.History is [.., var last] && last.Step == Step && !Validator.HasScored(last)))
        {
            var scores = new StepRecord(Step);
            validator.Run(scores, "validation", Point, cancel);
            _steps.Amend(scores);
            _checkpoints.Prune();
        }
    }

    /// <summary>Looks only at recorded scores, so a resumed run stops where an unbroken one does.</summary>
    private void CheckPatience()
    {
        ValidationSettings validation = settings.Validation;
        if (validation.Patience is int patience && !IsOver
            && store.Read(run => BestStep.IsOutOfPatience(run.Metrics.History, validation)))
        {
            _outOfPatience = true;
            log($"Stopping early after step {Step}: {validation.BestBy} has not improved in "
                + $"{Wording.Count(patience, "validation")} (validation.patience).");
        }
    }

    private bool IsDue(int every) => Step % every == 0 || IsOver;
}
