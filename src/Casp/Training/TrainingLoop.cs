using System.Diagnostics;
using Casp.Distributed;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Training;

/// <summary>The one training loop: step, validate, record, save. Only the first rank has the run's folder.</summary>
internal sealed class TrainingLoop(
    RunFolder? run, TrainingState state, Settings settings, Ranks ranks, Action<string> log)
{
    private readonly Dictionary<string, int> _notes = [];
    private int _savedStep;

    public Validator? Validator { get; init; }

    public Action<StepRecord>? OnStep { get; init; }

    public void Run(ITrainingStep step, Learner learner, CancellationToken cancel)
    {
        if (ranks.Share(run?.Start) is Progress start)
        {
            state.Restore(ranks.Share(run?.Checkpoints.Folder(start.Step))!, start);
            _savedStep = start.Step;
            log($"Going on from step {start.Step}.");
        }

        try
        {
            while (state.Progress.Step < settings.Steps)
            {
                ranks.Together(cancel.ThrowIfCancellationRequested, cancel);
                Advance(step, learner, cancel);
            }
        }
        catch (OperationCanceledException) when (ranks.Count == 1 ? cancel.IsCancellationRequested : ranks.IsStopping)
        {
            Checkpoint();
            log($"Stopped after step {state.Progress.Step}. Add --resume to go on.");
            throw;
        }
        catch (IOException)
        {
            log($"The run is saved up to step {_savedStep}. If the disk is full, make room; then add --resume.");
            throw;
        }

        run?.Files.Replace("model", state.SaveModel);
    }

    private void Advance(ITrainingStep step, Learner learner, CancellationToken cancel)
    {
        long start = Stopwatch.GetTimestamp();
        var record = new StepRecord(state.Progress.Step + 1);
        bool Due(int every) => every > 0 && (record.Step % every == 0 || record.Step == settings.Steps);
        if (record.Step == 1)
        {
            Validator?.Run(record, "initial_validation", cancel);
        }

        step.Run(state.Order, learner, record, cancel);
        state.EndStep();
        if (Due(settings.Validation.Every))
        {
            // The weights have changed, so the step must be completed.
            Validator?.Run(record, "validation", CancellationToken.None);
        }

        record["seconds"] = Stopwatch.GetElapsedTime(start).TotalSeconds;
        Record(record);
        if (record.Step == settings.Steps)
        {
            step.Finish(run, log);
        }

        bool best = ranks.Share(record["validation_pass_at_1"] is not null && run?.BestStep == record.Step);
        if (Due(settings.Checkpoint.Every) || (best && settings.Checkpoint.Every > 0))
        {
            Checkpoint();
        }
    }

    private void Record(StepRecord record)
    {
        if (run is null)
        {
            return;
        }

        if (Diagnostics.Collapse(run.Metrics.History, record) is string warning)
        {
            record.Note(warning);
        }

        run.Metrics.Add(record);
        OnStep?.Invoke(record);
        foreach (string note in record.Notes)
        {
            // metrics.jsonl has every note; the log repeats one only at its 4th, 16th, 64th… time.
            int times = _notes[note] = _notes.GetValueOrDefault(note) + 1;
            if (int.IsPow2(times) && int.Log2(times) % 2 == 0)
            {
                log($"Warning: step {record.Step}: {note}{(times > 1 ? $" ({times} steps so far.)" : "")}");
            }
        }
    }

    private void Checkpoint()
    {
        if (state.Progress.Step == _savedStep)
        {
            return;
        }

        if (run is null)
        {
            state.HelpSave();
        }
        else
        {
            run.Metrics.Sync();
            state.Save(run.Checkpoints);
            run.Checkpoints.Prune(state.Progress.Step, settings.Checkpoint.Keep, run.BestStep);
        }

        _savedStep = state.Progress.Step;
    }
}
