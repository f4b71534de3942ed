using Casp.Distributed;
using Casp.Models;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using static TorchSharp.torch;

namespace Casp.Training;

/// <summary>What training changes: weights, optimiser, the place in the data, and any replay buffer.</summary>
internal sealed class TrainingState(Policy policy, DataOrder order, Settings settings, Shards? shards) : IDisposable
{
    private const string OptimizerFile = "optimizer.safetensors";

    private Tensor[] _spare = [];
    private int? _spareStep;

    /// <summary>The order as it was after the last whole step.</summary>
    private DataOrder.State _order = order.Now;

    public AdamW Optimizer { get; } = new(policy.Model, settings.Optimizer, shards);

    public DataOrder Order => order;

    public IReplay? Replay { get; init; }

    /// <summary>The state after the last whole step.</summary>
    public Progress Progress { get; private set; } = new(0, 0, 0);

    /// <summary>
    /// Whether each step starts by copying weights and moments, so that a failure between two of its updates can be
    /// taken back.
    /// </summary>
    public bool KeepsSpare { get; init; }

    /// <summary>Writes the model, and its record with the step. Null on the ranks that save nothing.</summary>
    public SavedModel? Saved { get; init; }

    private string WeightsFile => policy.Model.Lora is null ? ModelFolder.WeightsFile : LoraShape.WeightsFile;

    public void BeginStep()
    {
        if (KeepsSpare)
        {
            using var scope = NewDisposeScope();
            _spareStep = null;
            _spare = _spare.Length > 0
                ? _spare
                : [.. Optimizer.Changing.Select(each => empty(each.shape, each.dtype, CPU).DetachFromDisposeScope())];
            Copy(Optimizer.Changing, _spare);
            _spareStep = Progress.Step;
        }
    }

    /// <summary>Goes back to the last whole step, for saving it. False if the weights are past it for good.</summary>
    public bool Rewind()
    {
        // After running out of memory, saving may need what the buffers hold.
        policy.Model.Engine.EndPhase();
        if (Optimizer.Updates != Progress.Updates && _spareStep == Progress.Step)
        {
            using var scope = NewDisposeScope();
            Copy(_spare, Optimizer.Changing);
            Optimizer.Updates = Progress.Updates;
        }

        return Optimizer.Updates == Progress.Updates;
    }

    public void EndStep() =>
        (Progress, _order) = (new Progress(Progress.Step + 1, Optimizer.Updates, order.Position), order.Now);

    public void SaveModel(RunStore store) => store.WriteTogether(
        (run, fill) => run.Files.Replace(RunFolder.ModelName, fill), folder => Write(folder, resumable: false));

    /// <summary>Saves a checkpoint, which is a model folder too, and so can be evaluated or exported.</summary>
    public void Save(RunStore store) => store.WriteTogether(
        (run, fill) => Checkpoints.Save(run.Files, Progress, fill), folder => Write(folder, resumable: true));

    /// <summary>
    /// All but the replay buffer, which is filled while the starting weights are still there. Every rank must call
    /// it, and reads only its share.
    /// </summary>
    public void Restore(string folder, Progress progress)
    {
        using var weights = new SliceFile(Path.Combine(folder, WeightsFile), FileAccess.Read);
        using var moments = new SliceFile(Path.Combine(folder, OptimizerFile), FileAccess.Read);
        foreach ((int i, Slice slice) in Optimizer.Own.Index())
        {
            using var scope = NewDisposeScope();
            weights.Read(slice.Piece, "", slice.Master);
            slice.Copy?.copy_(slice.Master);
            Array.ForEach(Optimizer.Moments, moment => moments.Read(slice.Piece, moment.Suffix, moment.Values[i]));
        }

        shards?.ShareWeights();
        Progress = progress;
        Optimizer.Updates = progress.Updates;
        order.Restore(folder, progress.DataPosition);
        _order = order.Now;
    }

    public void Dispose()
    {
        Array.ForEach(_spare, tensor => tensor.Dispose());
        Optimizer.Dispose();
        Saved?.Dispose();
    }

    private static void Copy(IEnumerable<Tensor> sources, IEnumerable<Tensor> targets)
    {
        foreach ((Tensor source, Tensor target) in sources.Zip(targets))
        {
            target.copy_(source);
        }
    }

    private void Write(string? folder, bool resumable)
    {
        using var scope = NewDisposeScope();
        (shards?.Ranks ?? Ranks.Alone).Together(() => CreateFiles(folder, resumable), CancellationToken.None);
        var writer = new SharedWriter(folder, Optimizer.Own, shards);
        if (shards is not null)
        {
            writer.Fill(WeightsFile, ("", [.. Optimizer.Own.Select(slice => slice.Master)]));
        }

        if (resumable)
        {
            writer.Fill(OptimizerFile, Optimizer.Moments);
        }
    }

    /// <summary>Writes everything but the moments and sharded weights, and leaves room for those.</summary>
    private void CreateFiles(string? folder, bool resumable)
    {
        if (folder is null)
        {
            return;
        }

        Saved!.Write(folder, Progress.Step);
        if (resumable)
        {
            IEnumerable<NamedTensor> room =
                from parameter in policy.Model.Trainable
                from moment in Optimizer.Moments
                from part in parameter.Split()
                select part with { Name = part.Name + moment.Suffix, IsReserved = true };
            SafeTensors.Write(Path.Combine(folder, OptimizerFile), [.. room]);
            Replay?.Save(folder);
            order.Save(folder, _order);
        }
    }
}
