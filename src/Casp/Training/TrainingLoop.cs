using System.Diagnostics;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Training;

/// <summary>The one training loop: step, validate, record, save.</summary>
internal sealed class TrainingLoop(RunFolder run, TrainingState state, Settings settings, Action<string> log)
{
    private readonly Dictionary<string, int> _notes = [];
    private int _savedStep = run.Start?.Step ?? 0;

    public Validator? Validator { get; init; }

    public Action<StepRecord>? OnStep { get; init; }

    public void Run(ITrainingStep step, Learner learner, CancellationToken cancel)
    {
        if (run.Start is not null)
        {
            state.Restore(run.Checkpoints, run.Start);
            log($"Going on from step {run.Start.Step}.");
        }

        try
        {
            while (state.Progress.Step < settings.Steps)
            {
                cancel.ThrowIfCancellationRequested();
                Advance(step, learner, cancel);
            }
        }
        catch (OperationCanceledException) when (cancel.IsCancellationRequested)
        {
            Checkpoint();
            log($"Stopped after step {state.Progress.Step}. Add --resume to go on.");
            throw;
        }

        step.Finish(run, log);
        run.Files.Replace("model", state.SaveModel);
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

        if (Diagnostics.Collapse(run.Metrics.History, record) is string warning)
        {
            record.Note(warning);
        }

        record["seconds"] = Stopwatch.GetElapsedTime(start).TotalSeconds;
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

        bool best = record["validation_pass_at_1"] is not null && run.BestStep == record.Step;
        if (Due(settings.Checkpoint.Every) || (best && settings.Checkpoint.Every > 0))
        {
            Checkpoint();
        }
    }

    private void Checkpoint()
    {
        if (state.Progress.Step > _savedStep)
        {
            run.Metrics.Sync();
            state.Save(run.Checkpoints);
            _savedStep = state.Progress.Step;
            run.Checkpoints.Prune(_savedStep, settings.Checkpoint.Keep, run.BestStep);
        }
    }
}
