using Casp.Export;
using Casp.Models;
using Casp.Sampling;
using Casp.Servers;
using static TorchSharp.torch;

namespace Casp.Serving;

/// <summary>Writes the weights that a policy computes with where a server can read them.</summary>
/// <param name="policy">It must be loaded.</param>
/// <param name="parent">A folder that the servers see under the same path.</param>
/// <param name="asGguf">Whether to write one file for llama.cpp, with any adapter merged in.</param>
internal sealed class WeightFiles(Policy policy, string parent, bool asGguf) : IDisposable
{
    private readonly string _prefix = $"casp-{Guid.NewGuid().ToString("N")[..12]}";
    private readonly List<string> _written = [];

    // Now, because the starting model may be a checkpoint that its own run deletes as it goes on.
    private readonly Dictionary<string, byte[]> _descriptions = ModelWriter.ReadDescriptions(policy.Folder);
    private int _count;

    public Publication Write(int version)
    {
        string name = $"{_prefix}-{_count++}";
        string folder = Directory.CreateDirectory(Path.Combine(parent, name)).FullName;
        _written.Add(folder);
        Decoder model = policy.Model;
        using var scope = NewDisposeScope();
        if (asGguf)
        {
            string file = Path.Combine(folder, "model.gguf");
            ScalarType type = model.Engine.Type == ScalarType.Float32 ? ScalarType.Float32 : ScalarType.Float16;
            GgufModel.Write(new MergedModel(policy.Folder, model), file, type, _ => { });
            return new Publication(version, name, file, IsAdapter: false);
        }

        // Every rank has these whole, whereas the master weights may be sharded.
        IEnumerable<Parameter> sent = model.Lora is null ? model.Parameters : model.Trainable;
        NamedTensor[] tensors = [.. sent.SelectMany(parameter => parameter.Split(parameter.Value))];
        if (model.Lora is null)
        {
            using var unused = new UnusedTensors(policy.Folder, model.Config);
            ModelWriter.WriteWhole(tensors, model.Engine.Type, unused, _descriptions, folder);
        }
        else
        {
            ModelWriter.WriteAdapter(model, _descriptions, policy.Folder.Base ?? policy.Folder, folder, tensors);
        }

        return new Publication(version, name, folder, IsAdapter: model.Lora is not null);
    }

    /// <summary>Deletes all but the newest.</summary>
    public void Prune(int keep = 1)
    {
        for (; _written.Count > keep; _written.RemoveAt(0))
        {
            Directory.Delete(_written[0], recursive: true);
        }
    }

    public void Dispose() => Prune(keep: 0);
}
