using Casp.Models;
using Casp.Runs;
using Casp.Sampling;
using static TorchSharp.torch;

namespace Casp.Training;

/// <summary>Writes a run's model, as a checkpoint or at its end, with the record of what made it.</summary>
internal sealed class SavedModel : IDisposable
{
    private readonly Policy _policy;
    private readonly ModelFolder _base;
    private readonly Provenance _provenance;
    private readonly Dictionary<string, byte[]> _descriptions;
    private readonly Action<Notice> _log;

    /// <summary>Null for an adapter, whose base has them.</summary>
    private readonly UnusedTensors? _unused;

    public SavedModel(Policy policy, RunFolder run, Action<Notice> log)
    {
        bool adapter = policy.Model.Lora is not null;
        (_policy, _log) = (policy, log);
        _base = adapter ? AdapterBase.Keep(policy.Folder, run.Files) : policy.Folder;
        _provenance = run.Provenance with { Base = adapter ? AdapterBase.Describe(_base) : null };

        // Now, because the starting model may be a checkpoint that its own run deletes as it goes on.
        _descriptions = ModelWriter.ReadDescriptions(policy.Folder);
        if (policy.Format.OwnTemplate is string template)
        {
            ModelWriter.ReplaceTemplate(_descriptions, template);
        }

        _unused = adapter ? null : new UnusedTensors(policy.Folder, policy.Model.Config);
        TowerAdapters.WarnIfLost(policy.Folder, policy.Model.Config, log);
    }

    public void Write(string folder, int step)
    {
        if (_policy.Model.Lora is null)
        {
            WriteWhole(folder);
        }
        else
        {
            ModelWriter.WriteAdapter(_policy.Model, _descriptions, _base, folder);
        }

        (_provenance with { Step = step }).Write(Path.Combine(folder, Provenance.FileName));
    }

    public void Dispose() => _unused?.Dispose();

    /// <summary>Saves the fp32 master weights, since bf16 would round small updates away.</summary>
    private void WriteWhole(string folder)
    {
        try
        {
            ModelWriter.WriteWhole(_policy.Model.Tensors, ScalarType.Float32, _unused, _descriptions, folder);
        }
        catch (UnusedTensors.LostException e)
        {
            // They can be had again, and the trained weights cannot.
            _log(Notice.Warning(
                $"the model is saved without the tensors that Casp does not train, such as {_unused!.Tensors[0].Name}. "
                + e.Message));
            ModelWriter.WriteWhole(_policy.Model.Tensors, ScalarType.Float32, null, _descriptions, folder);
        }
    }
}
