using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>A view of memory as rows. It owns nothing.</summary>
internal readonly unsafe struct Matrix<T>(T* data, int rowStride, int columnStride = 1)
    where T : unmanaged
{
    /// <summary>Views a contiguous [rows, columns] tensor.</summary>
    public Matrix(Tensor tensor)
        : this(tensor.Address<T>(), (int)tensor.size(1))
    {
    }

    public T* Data { get; } = data;

    public int RowStride { get; } = rowStride;

    public int ColumnStride { get; } = columnStride;

    public Matrix<T> Transposed => new(Data, ColumnStride, RowStride);

    /// <summary>The start of a row.</summary>
    public T* this[int row] => Data + ((nint)row * RowStride);

    /// <summary>Views a tensor whose rows or columns are contiguous, such as a transposed or a narrowed one.</summary>
    public static Matrix<T> Strided(Tensor tensor)
    {
        using Tensor? first = tensor.is_contiguous() ? null : tensor.as_strided([1], [1], tensor.storage_offset());
        T* data = (first ?? tensor).Address<T>();
        return new(data, (int)tensor.stride(0), tensor.size(1) == 1 ? 1 : (int)tensor.stride(1));
    }

    /// <summary>The part that starts at a row and a column.</summary>
    public Matrix<T> From(int row, int column) =>
        new(this[row] + ((nint)column * ColumnStride), RowStride, ColumnStride);
}
