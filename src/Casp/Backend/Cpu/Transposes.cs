namespace Casp.Backend.Cpu;

/// <summary>Transposes small blocks, converting between fp32 and bf16.</summary>
internal static unsafe class Transposes
{
    /// <summary>target[column, row] = source[row, column].</summary>
    public static void Copy<TFrom, TTo>(Matrix<TFrom> source, Matrix<TTo> target, int rows, int columns)
        where TFrom : unmanaged
        where TTo : unmanaged
    {
        nint stride = target.RowStride;
        for (int row = 0; row < rows; row++)
        {
            TFrom* from = source[row];
            TTo* to = target.Data + row;
            for (int column = 0; column < columns; column++, to += stride)
            {
                Memory.Write(Memory.Read(from + column), to);
            }
        }
    }
}
