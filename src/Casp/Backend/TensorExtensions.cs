using TorchSharp;
using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>
/// Arithmetic that frees its scalars. TorchSharp's operators, and <c>add</c> and <c>sub</c> with their default factor,
/// leave a native <see cref="Scalar"/> to the garbage collector, which no dispose scope sees.
/// </summary>
internal static class TensorExtensions
{
    private static readonly Scalar One = 1;
    private static readonly Scalar MinusOne = -1;

    public static Tensor Plus(this Tensor a, Tensor b) => a.add(b, One);

    public static Tensor Minus(this Tensor a, Tensor b) => a.add(b, MinusOne);

    public static Tensor PlusProduct(this Tensor a, Tensor b, Tensor c) => a.addcmul(b, c, One);

    public static Tensor MinusProduct(this Tensor a, Tensor b, Tensor c) => a.addcmul(b, c, MinusOne);

    public static Tensor AddInPlace(this Tensor a, Tensor b) => a.add_(b, One);

    /// <summary>a += factor · b.</summary>
    public static Tensor AddInPlace(this Tensor a, Tensor b, double factor)
    {
        using Scalar scalar = factor;
        return a.add_(b, scalar);
    }

    public static Tensor AddInPlace(this Tensor a, double b)
    {
        using Scalar scalar = b;
        return a.add_(scalar, One);
    }

    public static Tensor Plus(this Tensor a, double b)
    {
        using Scalar scalar = b;
        return a.add(scalar, One);
    }

    public static Tensor Times(this Tensor a, double b)
    {
        using Scalar scalar = b;
        return a.mul(scalar);
    }

    public static Tensor ScaleInPlace(this Tensor a, double b)
    {
        using Scalar scalar = b;
        return a.mul_(scalar);
    }

    /// <summary>target = a · b, or += with <paramref name="add"/>, into memory that exists already.</summary>
    public static void SetProduct(this Tensor target, Tensor a, Tensor b, bool add = false, float scale = 1) =>
        target.addmm_(a, b, beta: add ? 1 : 0, alpha: scale);

    /// <summary>target[indices[i]] += rows[i].</summary>
    public static void AddRows(this Tensor target, Tensor indices, Tensor rows) =>
        target.index_add_(0, indices, rows, One);

    /// <summary>
    /// The gradients of the leaves that an output was computed from, given its own. <c>autograd.grad</c> would abort
    /// the process on any error, such as a full GPU, because TorchSharp catches none there, nor in <c>matmul</c>.
    /// </summary>
    public static Tensor[] Gradients(this Tensor output, Tensor[] leaves, Tensor dOutput)
    {
        autograd.backward([output], [dOutput.to_type(output.dtype)]);
        return Array.ConvertAll(leaves, leaf => leaf.grad!);
    }

    /// <summary>A vector of int64 indices.</summary>
    public static Tensor ToTensor(this IEnumerable<int> values, Device device) =>
        Upload.Send(values.Select(value => (long)value).ToArray(), device);

    /// <summary>A column of fp32 numbers.</summary>
    public static Tensor ToColumn(this IEnumerable<double> values, Device device) =>
        Upload.Send(values.Select(value => (float)value).ToArray(), device).view(-1, 1);

    /// <summary>Copies the elements to the host.</summary>
    public static double[] ToDoubles(this Tensor values)
    {
        using var scope = NewDisposeScope();
        using var data = values.cpu().to_type(ScalarType.Float64).contiguous().data<double>();
        return data.ToArray();
    }
}
