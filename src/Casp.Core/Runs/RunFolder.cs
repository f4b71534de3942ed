using System.Text.Json.Nodes;
using Casp.Recipes;

namespace Casp.Runs;

/// <summary>What may be done with a run that is in the folder already.</summary>
internal enum Resumption
{
    None,
    Unchanged,
    WithNewReward,
}

/// <summary>A training run on disk, from its start or from its last good checkpoint.</summary>
internal sealed class RunFolder : IDisposable
{
    public const string ManifestName = "run.json";

    /// <summary>The folder of the finished model.</summary>
    public const string ModelName = "model";

    private readonly ValidationSettings _validation;

    public RunFolder(string path, Provenance now, Settings settings, Resumption resumption, Action<Notice> log)
    {
        _validation = settings.Validation;
        Files = new OutputFolder(path, ManifestName);
        try
        {
            Checkpoints = new Checkpoints(Files.Root);
            var metrics = new FileInfo(Files.Path(MetricsLog.FileName));
            bool begun = (metrics.Exists && metrics.Length > 0) || Directory.Exists(Files.Path(ModelName))
                || (File.Exists(Files.Path(ManifestName)) && Checkpoints.Steps.Length > 0);
            if (begun && resumption == Resumption.None)
            {
                throw new InputException(
                    $"{path} already holds a run. {Spelling.Of("Add --resume", "Set Resume")} to go on, or "
                    + $"{OutputFolder.ChooseAnother}.");
            }

            Start = begun ? Checkpoints.Latest(log) : null;
            Provenance = now with { RunId = Guid.NewGuid().ToString("N") };
            Provenance.Inputs[Input.EarlierRewards] = new JsonArray();
            if (begun)
            {
                Provenance = Continue(Provenance, settings, resumption == Resumption.WithNewReward, log);
            }

            if (Start?.Step > settings.Steps)
            {
                throw new InputException($"{path} is at step {Start.Step} already, but steps is {settings.Steps}.");
            }

            if (begun && Checkpoints.Steps.Length == 0 && Directory.Exists(Files.Path(ModelName)))
            {
                throw new InputException(
                    $"{path} has finished and has no checkpoint. To train on, give it as "
                    + $"{Spelling.Of("--model", "model")} with a new {Spelling.Of("--out", "output folder")}.");
            }

            if (Start is not null)
            {
                Checkpoints.SetAsideAfter(Files, Start.Step);
            }

            Files.Describe(Provenance, settings);
            ResponseLog.KeepUpTo(Files.Root, Start?.Step ?? 0);
            Metrics = new MetricsLog(Files.Root, Start?.Step ?? 0);

            // What a crash left must not take the room that the next checkpoint needs.
            Checkpoints.Prune(Files, Start?.Step ?? 0, settings.Checkpoint.Keep, BestStep);
        }
        catch
        {
            Metrics?.Dispose();
            Files.Dispose();
            throw;
        }
    }

    public OutputFolder Files { get; }

    public Provenance Provenance { get; }

    public Checkpoints Checkpoints { get; }

    public MetricsLog Metrics { get; }

    /// <summary>The checkpoint to go on from, or null.</summary>
    public Progress? Start { get; }

    public int? BestStep => Runs.BestStep.Of(Metrics.History, _validation)?.Step;

    public void Dispose()
    {
        try
        {
            Metrics.Dispose();
        }
        finally
        {
            Files.Dispose();
        }
    }

    private Provenance Continue(Provenance now, Settings settings, bool newReward, Action<Notice> log)
    {
        Provenance stored = Files.Stored();

        // A run can be made longer, unless its learning rate depends on its length.
        string[] free = settings.Optimizer.Schedule == Schedule.Constant ? RecipeKey.Having(Trait.RunLength) : [];
        ILookup<bool, Mismatch> ofReward = now.Differences(stored, Role.Resuming)
            .Where(each => !free.Contains(each.Name))
            .ToLookup(each => each.Role.HasFlag(Role.Verdicts));
        if (ofReward.Contains(false))
        {
            Files.RequireNone([.. ofReward[false], .. ofReward[true]]);
        }

        JsonArray history = stored.Inputs.GetValueOrDefault(Input.EarlierRewards) as JsonArray ?? [];
        if (ofReward.Contains(true))
        {
            if (!newReward)
            {
                string accept = Spelling.Of("add --new-reward", "set AcceptNewReward");
                Files.RequireNone([.. ofReward[true]], $"Undo that, or {accept} to go on with this reward.");
            }

            string what = string.Join("; ", ofReward[true].Select(each => each.Description));
            string change = $"after step {Start?.Step ?? 0}, {what}";
            history.Add((JsonNode)change);
            log(Notice.Warning($"the run goes on with another reward: {change}."));
        }

        Files.NoteUnknown(now.UnknownTo(stored, Role.Resuming), log);
        now.Inputs[Input.EarlierRewards] = history;
        return now with { RunId = stored.RunId ?? now.RunId };
    }
}
