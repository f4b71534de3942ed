using static TorchSharp.torch;

namespace Casp.Backend.Tensors;

/// <summary>The decoder's row-wise functions, in fp32. The caller's dispose scope frees what they make.</summary>
internal static class TensorLayers
{
    public static Tensor Normalize(Tensor input, Tensor weight, float epsilon) =>
        input.mul(input.mul(input).mean([-1], keepdim: true).Plus(epsilon).rsqrt()).mul(weight);

    public static Tensor Gate(Tensor input)
    {
        Tensor[] halves = input.to_type(ScalarType.Float32).chunk(2, dim: 1);
        return nn.functional.silu(halves[0]).mul(halves[1]);
    }

    public static Tensor Rotate(Tensor input, Rotation rotation)
    {
        HeadShape shape = rotation.Shape;
        Tensor[] parts = Split(input.to_type(ScalarType.Float32), shape);
        Tensor cos = rotation.Cos.unsqueeze(1);
        Tensor sin = rotation.Sin.unsqueeze(1);
        for (int i = 0; i < 2; i++)
        {
            Tensor part = rotation.Norms is null
                ? parts[i]
                : Normalize(parts[i], rotation.Norms.narrow(0, i * shape.Size, shape.Size), rotation.Epsilon);
            Tensor[] x = part.chunk(2, dim: 2);
            parts[i] = cat([x[0].mul(cos).Minus(x[1].mul(sin)), x[1].mul(cos).Plus(x[0].mul(sin))], dim: 2);
        }

        return cat(parts, dim: 1).flatten(1);
    }

    /// <summary>Queries, keys and values, each [rows, heads, head size].</summary>
    public static Tensor[] Split(Tensor heads, HeadShape shape) =>
        heads.view(heads.size(0), -1, shape.Size).split([shape.Queries, shape.KeyValues, shape.KeyValues], dim: 1);

    /// <summary>The gradients of a function's inputs, given that of its output.</summary>
    public static IList<Tensor> Gradients(Tensor[] inputs, Tensor dOutput, Func<Tensor[], Tensor> function)
    {
        using var recording = enable_grad();
        Tensor[] leaves = [.. inputs.Select(input => input.detach().requires_grad_())];
        Tensor output = function(leaves);
        return autograd.grad([output], leaves, [dOutput.to_type(output.dtype)]);
    }
}
