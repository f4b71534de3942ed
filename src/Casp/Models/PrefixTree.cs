using Casp.Backend;

namespace Casp.Models;

/// <summary>
/// Packs sequences into the rows of one pass, so that a prefix which several have is there once. Each sequence shares
/// with the one before it, so they share the most if they come in <see cref="Order"/>.
/// </summary>
/// <param name="shortest">
/// A sequence parts from an earlier one only where that saves so many more rows than parting at the branch before.
/// </param>
internal sealed class PrefixTree(int shortest = 1)
{
    /// <summary>
    /// On a GPU, every branch costs a recurrent block a chunk and more launches, so a few rows do not pay.
    /// </summary>
    private const int ShortestOnGpu = 32;

    private readonly List<(int Id, int Position, int Previous)> _rows = [];

    /// <summary>The rows after which sequences part.</summary>
    private readonly HashSet<int> _branches = [];

    private (int[] Ids, int[] Rows) _latest = ([], []);

    public static Comparer<int[]> Order { get; } = Comparer<int[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b));

    public int Rows => _rows.Count;

    public static PrefixTree For(IKernels kernels) => new(kernels.SuitsGpu ? ShortestOnGpu : 1);

    /// <summary>How many rows <see cref="Add"/> would add.</summary>
    public int RowsFor(int[] ids, int surely = 0) => ids.Length - Shared(ids, surely);

    /// <summary>
    /// Returns the row of each token. The first <paramref name="surely"/> are shared if they can be, however few. With
    /// <paramref name="ends"/>, its last row will be the last of a segment.
    /// </summary>
    public int[] Add(int[] ids, int surely = 0, bool ends = false)
    {
        int shared = Shared(ids, surely);
        int[] rows = [.. _latest.Rows[..shared], .. Enumerable.Range(Rows, ids.Length - shared)];
        if (shared > 0 && shared < ids.Length && rows[shared - 1] != Rows - 1)
        {
            _branches.Add(rows[shared - 1]);
        }

        if (ends)
        {
            _branches.Add(rows[^1]);
        }

        for (int i = shared; i < ids.Length; i++)
        {
            _rows.Add((ids[i], i, i == 0 ? -1 : rows[i - 1]));
        }

        _latest = shared < ids.Length ? (ids, rows) : _latest;
        return rows;
    }

    /// <summary>A segment ends at each branch.</summary>
    public TokenBatch ToBatch()
    {
        var batch = new TokenBatch();
        batch.Ids.AddRange(_rows.Select(row => row.Id));
        batch.Positions.AddRange(_rows.Select(row => row.Position));
        Dictionary<int, Segment> byLastRow = [];
        for (int row = 0, start = 0; row < Rows; row++)
        {
            if (row + 1 == Rows || _rows[row + 1].Previous != row || _branches.Contains(row))
            {
                Segment? parent = byLastRow.GetValueOrDefault(_rows[start].Previous);
                batch.Segments.Add(byLastRow[row] = new Segment(start, row + 1 - start, parent));
                start = row + 1;
            }
        }

        return batch;
    }

    private int Shared(int[] ids, int surely)
    {
        int common = ids.AsSpan().CommonPrefixLength(_latest.Ids), branch = common;
        if (common == ids.Length || common == _latest.Ids.Length)
        {
            return common;
        }

        bool IsBranch(int length) => length == 0 || length == surely || _branches.Contains(_latest.Rows[length - 1]);
        while (common - branch < shortest && !IsBranch(branch))
        {
            branch--;
        }

        return common - branch < shortest ? branch : common;
    }
}
