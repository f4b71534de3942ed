using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Casp.Backend.Cpu;

/// <summary>
/// Fetches a block of a matrix into the core's cache, a few lines at a time, while other work goes on.
/// </summary>
internal unsafe struct Prefetcher
{
    private const int Line = 64;

    private byte* _run;
    private nint _stride;
    private int _bytes;
    private int _offset;
    private int _runs;
    private int _pace;

    /// <summary>Takes so many <paramref name="calls"/> of <see cref="Advance"/> to fetch the block.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Prefetcher Of<T>(Matrix<T> block, int rows, int columns, int calls)
        where T : unmanaged
    {
        (block, rows, columns) = block.ColumnStride == 1 ? (block, rows, columns) : (block.Transposed, columns, rows);
        int bytes = columns * sizeof(T);
        return new Prefetcher
        {
            _run = (byte*)block.Data,
            _stride = (nint)block.RowStride * sizeof(T),
            _bytes = bytes,
            _runs = columns > 0 ? rows : 0,
            _pace = ((rows * ((bytes + Line - 1) / Line)) + calls - 1) / calls,
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Advance()
    {
        for (int i = 0; Sse.IsSupported && i < _pace && _runs > 0; i++)
        {
            Sse.Prefetch1(_run + _offset);
            if ((_offset += Line) >= _bytes)
            {
                _run += _stride;
                _offset = 0;
                _runs--;
            }
        }
    }
}
