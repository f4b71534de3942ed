using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models.Blocks;

/// <summary>From hidden states to logits: x = scale · projection, then cap · tanh(x / cap) if there is a cap.</summary>
internal sealed class OutputLayer(Projection projection, double scale, double? cap)
{
    public Parameter Weight => projection.Weight;

    public void Forward(Engine engine, Tensor hidden, Tensor logits)
    {
        using var scope = NewDisposeScope();
        projection.Forward(engine, hidden, logits);
        if (cap is double limit)
        {
            engine.ByRows(logits, rows => rows(logits).ScaleInPlace(scale / limit).tanh_().ScaleInPlace(limit));
        }
        else
        {
            Scale(engine, logits);
        }
    }

    /// <summary>
    /// Sets <paramref name="dHidden"/>, and adds to the weight's gradient. <paramref name="differentiate"/> must
    /// replace the logits by their gradient.
    /// </summary>
    public void Backward(Engine engine, Tensor hidden, Tensor logits, Action differentiate, Tensor dHidden)
    {
        using var scope = NewDisposeScope();
        if (cap is double limit)
        {
            // The cap's slope is 1 − (logit / cap)².
            Tensor lost = engine.Buffer("cap slope", logits.size(0), logits.size(1));
            engine.ByRows(
                logits, rows => rows(lost).copy_(rows(logits)).mul_(rows(logits)).ScaleInPlace(-1 / (limit * limit)));
            differentiate();
            engine.ByRows(logits, rows => rows(logits).AddInPlace(rows(lost).mul_(rows(logits))));
        }
        else
        {
            differentiate();
        }

        Scale(engine, logits);
        projection.Backward(engine, hidden, logits, dHidden, peaked: true);
    }

    private void Scale(Engine engine, Tensor logits)
    {
        if (scale != 1)
        {
            engine.ByRows(logits, rows => rows(logits).ScaleInPlace(scale));
        }
    }
}
