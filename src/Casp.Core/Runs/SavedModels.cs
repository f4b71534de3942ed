using System.Globalization;
using Casp.Recipes;

namespace Casp.Runs;

/// <summary>The weights that a run folder holds: its checkpoints, and the model of its last finish.</summary>
internal sealed class SavedModels(string run)
{
    private readonly Checkpoints _checkpoints = new(run);

    private string Finished => Path.Combine(run, RunFolder.ModelName);

    private ValidationSettings Validation =>
        (OutputFolder.StoredRecipe(run, RunFolder.ManifestName) ?? Recipe.Default).Settings.Validation;

    /// <summary>The steps whose weights are there.</summary>
    public int[] Kept => [.. _checkpoints.Steps.Union(StepOf(Finished) is int last ? [last] : []).Order()];

    /// <summary>The folder that a <see cref="ModelName"/>'s choice means. With none, that is the newest.</summary>
    public string Choose(string choice, Action<Notice> log)
    {
        string folder = choice switch
        {
            "" => Newest(log),
            "@best" => At(BestStep.Of(MetricsLog.Read(run), Validation)?.Step ?? throw new InputException(
                $"The run {run} has no validation score, so none of its steps is the best. Leave out @best.")),
            _ => At(int.Parse(choice[1..], CultureInfo.InvariantCulture)),
        };
        string which = choice switch { "" => ", its newest", "@best" => ", its best by validation", _ => "" };
        if (StepOf(folder) is int step)
        {
            log($"{run}: the weights of step {step}{which}.");
        }

        return folder;
    }

    /// <summary>
    /// The step of one of the run's models. Format 1 did not record it for the finished model, so there it is known
    /// only while the run has not been made longer.
    /// </summary>
    public int? StepOf(string folder)
    {
        if (folder != Finished)
        {
            return _checkpoints.Steps.Where(step => _checkpoints.Folder(step) == folder).Max(step => (int?)step);
        }

        return !Directory.Exists(folder) ? null
            : Provenance.OfModel(folder) is Provenance saved ? saved.Step
            : OutputFolder.StoredRecipe(run, RunFolder.ManifestName)?.Settings.Steps is int planned
                && MetricsLog.Read(run).LastOrDefault()?.Step == planned ? planned
            : null;
    }

    private string Newest(Action<Notice> log)
    {
        int finished = StepOf(Finished) ?? -1;
        if (_checkpoints.Steps.Any(step => step > finished) && _checkpoints.Latest(log) is Progress latest
            && latest.Step > finished)
        {
            return _checkpoints.Folder(latest.Step);
        }

        if (!Directory.Exists(Finished))
        {
            throw new InputException(
                $"The run {run} has not saved any weights yet. Go on with it with "
                + $"{Spelling.Of("--resume", "Trainer.Resume")}.");
        }

        return Finished;
    }

    private string At(int step)
    {
        if (StepOf(Finished) == step)
        {
            return Finished;
        }

        int[] kept = Kept;
        return !kept.Contains(step)
            ? throw new InputException($"The run {run} has not kept the weights of step {step}. "
                + (kept.Length > 0 ? $"It has those of {string.Join(", ", kept)}." : "It has none."))
            : _checkpoints.Verify(step, out string damage) is null
                ? throw new InputException($"{_checkpoints.Folder(step)} is damaged ({damage}).")
            : _checkpoints.Folder(step);
    }
}
