using Casp.Backend;
using Casp.Backend.Tensors;
using static TorchSharp.torch;

namespace Casp.Models.Blocks;

/// <summary>
/// Gemma 4's embedding, which also gives each layer an input of its own, of <c>inner</c> numbers. That is made from the
/// token's row of a second table and a projection of its ordinary embedding.
/// </summary>
internal sealed class PerLayerEmbedding(Modules model, int inner) : Embedding(model, Math.Sqrt(model.Width))
{
    private readonly int _all = model.Config.Layers * inner;
    private readonly RmsNorm _norm = model.Norms(("per_layer_projection_norm", inner));
    private readonly Projection _projection =
        model.Linear(model.Width, [("per_layer_model_projection", model.Config.Layers * inner)]);

    private readonly Parameter _table =
        new([(model.Name("embed_tokens_per_layer.weight"), model.Config.Vocabulary)], model.Config.Layers * inner);

    public override IEnumerable<Parameter> Parameters =>
        [.. base.Parameters, _table, _norm.Weight, .. _projection.Parameters];

    /// <summary>The inputs, their gradient, and about ten fp32 intermediates of autograd.</summary>
    public override long TokenBytes(long size) => (size + 44) * _all;

    /// <summary>The block by which a layer takes its input: projection(activation(gate(h)) · input).</summary>
    public Block ForLayer(Modules layer, int index, Activation activation) =>
        new Reader(this, layer, index, inner, activation);

    public override void Forward(Pass pass, Tensor ids, Tensor stream)
    {
        base.Forward(pass, ids, stream);
        using var scope = NewDisposeScope();
        Inputs(pass).copy_(Compute(pass, _table.Value.index_select(0, ids), stream, Tape.Off));
    }

    public override void Backward(Pass pass, Tensor ids, Tensor stream, Tensor gradient)
    {
        Tensor rows = _table.Value.index_select(0, ids).to_type(ScalarType.Float32);
        Tensor Recorded(Tape tape) => Compute(
            pass,
            tape.Of(rows, d => _table.Gradient?.AddRows(ids, d)),
            tape.Of(stream, d => gradient.AddInPlace(d)),
            tape);

        Tape.Backward(Recorded, Gradient(pass));
        base.Backward(pass, ids, stream, gradient);
    }

    private Tensor Inputs(Pass pass) => pass.Scratch("layer inputs", _all);

    private Tensor Gradient(Pass pass) => pass.Sum("layer inputs gradient", 0, _all);

    private Tensor Compute(Pass pass, Tensor rows, Tensor stream, Tape tape)
    {
        Tensor projected = _projection.Apply(pass, stream, tape).to_type(ScalarType.Float32)
            .Times(1 / Math.Sqrt(stream.size(1)));
        Tensor normed = TensorLayers.Normalize(projected.view(-1, inner), tape.Of(_norm.Weight), _norm.Epsilon);
        return normed.view_as(rows).Plus(rows.Times(Math.Sqrt(inner))).Times(Math.Sqrt(0.5));
    }

    private sealed class Reader(PerLayerEmbedding source, Modules layer, int index, int inner, Activation activation)
        : TensorBlock
    {
        private readonly Projection _gate = layer.Linear(layer.Width, [("per_layer_input_gate", inner)]);
        private readonly Projection _out = layer.Output("per_layer_projection", inner);

        public override IEnumerable<Parameter> Parameters => _gate.Parameters.Concat(_out.Parameters);

        public override TokenBytes Memory(long size) => new(0, (2 * size * _out.Width) + (48L * inner));

        protected override Tensor Compute(Pass pass, Tensor input, Tape tape)
        {
            Tensor Own(Tensor all) => all.narrow(1, index * inner, inner);
            Tensor own = tape.Of(Own(source.Inputs(pass)), d => Own(source.Gradient(pass)).AddInPlace(d));
            Tensor gate = _gate.Apply(pass, input, tape).to_type(ScalarType.Float32);
            return _out.Apply(pass, TensorLayers.Activate(gate, activation).mul(own), tape);
        }
    }
}
