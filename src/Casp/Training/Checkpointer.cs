using Casp.Distributed;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Training;

/// <summary>Takes up a run's last checkpoint, saves new ones, and rescues a failed run's last step.</summary>
internal sealed class Checkpointer(RunStore store, TrainingState state, CheckpointSettings settings, Action<Notice> log)
{
    private readonly Ranks _ranks = store.Ranks;
    private int _savedStep;
    private bool _replayUnsaved;
    private TimeSpan _preparation;

    /// <summary>Whether saving is safe after an exception. It is not if other ranks know nothing of it.</summary>
    public bool CanSave => _ranks.AreInStep;

    private int Step => state.Progress.Step;

    /// <summary>Takes up the last checkpoint, if there is one, and prepares the replay buffer.</summary>
    public void Resume(CancellationToken cancel)
    {
        Progress? start = store.Read(run => run.Start);
        string? folder = start is null ? null : store.Read(run => run.Checkpoints.Folder(start.Step));
        if (start is not null)
        {
            _savedStep = start.Step;
            state.Replay?.Load(folder!);
            log($"Going on from step {start.Step}.");
        }

        (TimeSpan cpu, int? filled) = (Environment.CpuUsage.TotalTime, state.Replay?.Filled);
        try
        {
            state.Replay?.Fill(cancel);
            _preparation = Environment.CpuUsage.TotalTime - cpu;
        }
        catch when (!CanSave)
        {
            // Restoring takes all the ranks, and the others do not know of this failure.
            start = null;
            throw;
        }
        finally
        {
            // Only now, because the buffer is filled by the starting weights, also when a run is made longer.
            if (start is not null)
            {
                state.Restore(folder!, start);
            }

            _replayUnsaved = state.Replay?.Filled != filled;
        }

        if (settings.Every > 0)
        {
            Save();
        }
    }

    /// <summary>The processor time that filling the replay buffer took. Only the first call gets it.</summary>
    public TimeSpan TakePreparation()
    {
        (TimeSpan taken, _preparation) = (_preparation, TimeSpan.Zero);
        return taken;
    }

    /// <summary>Throws on every rank if any has been asked to stop.</summary>
    public void StopIfAsked(CancellationToken cancel) => _ranks.Together(cancel.ThrowIfCancellationRequested, cancel);

    public void Save()
    {
        if (Step != _savedStep || _replayUnsaved)
        {
            store.Write(run => run.Metrics.Sync());
            state.Save(store);
            Prune();
            (_savedStep, _replayUnsaved) = (Step, false);
        }
    }

    public void Prune() => store.Write(run => run.Checkpoints.Prune(run.Files, Step, settings.Keep, run.BestStep));

    /// <summary>Saves the last whole step if that can be done, and says how to go on.</summary>
    public void Salvage(Exception cause, CancellationToken cancel)
    {
        bool stopped = cause is OperationCanceledException && (cancel.IsCancellationRequested || _ranks.IsStopping);
        bool diskIsFull = IsFullDisk(cause);
        try
        {
            // A failure in taking up a checkpoint leaves the state behind it.
            if (CanSave && _ranks.Gather(Step >= _savedStep && state.Rewind()).All(ok => ok))
            {
                Save();
            }
            else if (CanSave && Step > _savedStep)
            {
                log($"Step {Step + 1} had changed the weights, and there is no copy from before it.");
            }
        }
        catch (Exception e)
        {
            _ranks.FallOutOfStep();
            log(Notice.Warning($"step {Step} could not be saved: {e.Message}"));
            diskIsFull |= IsFullDisk(e);
        }

        if (stopped && _savedStep == Step)
        {
            log($"Stopped after step {_savedStep}. {Spelling.Of("Add --resume", "Set Resume")} to go on.");
            return;
        }

        string first = diskIsFull ? "The disk is full: make room, and" : "To go on,";
        log($"The run is saved up to step {_savedStep}. {first} {Spelling.Of("add --resume", "set Resume")}.");
    }

    /// <summary>ENOSPC and EDQUOT, and Windows's two codes for the same.</summary>
    private static bool IsFullDisk(Exception e) => e is IOException && e.HResult
        is 28 or 122 or 69 or unchecked((int)0x80070070) or unchecked((int)0x80070027);
}
