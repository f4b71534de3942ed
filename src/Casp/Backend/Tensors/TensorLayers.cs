using static TorchSharp.torch;

namespace Casp.Backend.Tensors;

/// <summary>The decoder's row-wise functions, in fp32. The caller's dispose scope frees what they make.</summary>
internal static class TensorLayers
{
    public static Tensor Normalize(Tensor input, Tensor? weight, float epsilon, float offset = 0)
    {
        Tensor unit = input.mul(input.mul(input).mean([-1], keepdim: true).Plus(epsilon).rsqrt());
        return weight is null ? unit : unit.mul(offset == 0 ? weight : weight.Plus(offset));
    }

    public static Tensor Activate(Tensor x, Activation activation) => activation switch
    {
        Activation.Silu => nn.functional.silu(x),
        Activation.Gelu => x.mul(x.mul(x).Times(0.044715).Plus(1).mul(x).Times(Math.Sqrt(8 / Math.PI)).sigmoid()),
        _ => x.sigmoid(),
    };

    public static Tensor Gate(Tensor input, Activation activation)
    {
        Tensor[] halves = input.to_type(ScalarType.Float32).chunk(2, dim: 1);
        return Activate(halves[0], activation).mul(halves[1]);
    }

    public static Tensor Rotate(Tensor input, Rotation rotation)
    {
        HeadShape shape = rotation.Shape;
        Tensor[] parts = input.to_type(ScalarType.Float32).view(input.size(0), -1, shape.Size)
            .split([shape.Queries + shape.KeyValues, shape.KeyValues], dim: 1);
        (Tensor turned, Tensor values) = (parts[0], parts[1]);
        if (rotation.Norms is not null)
        {
            Tensor Normed(Tensor part, int place)
            {
                Tensor raw = rotation.NormsAcrossHeads ? part.flatten(1) : part;
                Tensor weight = rotation.Norms.narrow(0, place == 0 ? 0 : -raw.size(-1), raw.size(-1));
                return Normalize(raw, weight, rotation.Epsilon, rotation.Offset).view_as(part);
            }

            Tensor[] apart = shape.KeyValues > 0 ? turned.split([shape.Queries, shape.KeyValues], dim: 1) : [turned];
            turned = cat([.. apart.Select(Normed)], dim: 1);
        }

        if (rotation.Cos is not null)
        {
            (Tensor cos, Tensor sin) = (rotation.Cos.unsqueeze(1), rotation.Sin!.unsqueeze(1));
            long pairs = cos.size(2);
            Tensor[] x = turned.split([pairs, pairs, shape.Size - (2 * pairs)], dim: 2);
            turned = cat([x[0].mul(cos).MinusProduct(x[1], sin), x[1].mul(cos).PlusProduct(x[0], sin), x[2]], dim: 2);
        }

        return cat([turned, rotation.NormsValues ? Normalize(values, null, rotation.Epsilon) : values], 1).flatten(1);
    }

    /// <summary>Fused attention always divides scores by √size, so any other scale goes into the queries.</summary>
    public static Tensor Scaled(Tensor queries, HeadShape shape) =>
        shape.Scale == 1 / MathF.Sqrt(shape.Size) ? queries : queries.Times(shape.Scale * Math.Sqrt(shape.Size));

    /// <summary>Queries, keys and values, each [rows, heads, head size].</summary>
    public static Tensor[] Split(Tensor heads, HeadShape shape) =>
        heads.view(heads.size(0), -1, shape.Size).split([shape.Queries, shape.KeyValues, shape.KeyValues], dim: 1);

    /// <summary>The gradients of a function's inputs, given that of its output.</summary>
    public static IList<Tensor> Gradients(Tensor[] inputs, Tensor dOutput, Func<Tensor[], Tensor> function)
    {
        using var recording = enable_grad();
        Tensor[] leaves = [.. inputs.Select(input => input.detach().requires_grad_())];
        return function(leaves).Gradients(leaves, dOutput);
    }
}
