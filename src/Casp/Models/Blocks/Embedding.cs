using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models.Blocks;

/// <summary>From token ids to the start of the fp32 residual stream: a row of a table, times a scale.</summary>
internal class Embedding(Modules model, double scale = 1)
{
    /// <summary>As a projection, so that it can be the output layer too.</summary>
    public Projection Table { get; } = new([(model.Name("embed_tokens"), model.Config.Vocabulary)], model.Width);

    public virtual IEnumerable<Parameter> Parameters => Table.Parameters;

    /// <summary>The bytes for each token that it needs in training, beside the stream.</summary>
    public virtual long TokenBytes(long size) => 0;

    public virtual void Forward(Pass pass, Tensor ids, Tensor stream)
    {
        if (Table.Weight.IsOnlyInt8)
        {
            Table.Weight.Int8!.Read(row => pass.Batch.Ids[row], 0, stream);
        }
        else
        {
            pass.Engine.ByRows(stream, rows => rows(stream).copy_(Table.Weight.Value.index_select(0, rows(ids))));
        }

        _ = scale == 1 ? null : stream.ScaleInPlace(scale);
    }

    /// <summary>Adds to the weights' gradients, and may overwrite the stream's.</summary>
    public virtual void Backward(Pass pass, Tensor ids, Tensor stream, Tensor gradient) =>
        Table.Weight.Gradient?.AddRows(ids, scale == 1 ? gradient : gradient.ScaleInPlace(scale));
}
