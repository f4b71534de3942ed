using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>One layer of the paged KV cache. A slot is page · <see cref="PageSize"/> + offset.</summary>
/// <param name="Keys">[pages, heads, head size, page size]: transposed, so that scores vectorise over tokens.</param>
/// <param name="Values">[pages, heads, page size, head size rounded up to 16].</param>
internal sealed record CacheLayer(Tensor Keys, Tensor Values)
{
    public const int PageSize = 32;
}

/// <summary>A page of the cache and how many of its slots are filled.</summary>
internal readonly record struct Page(int Index, int Count);

/// <summary>
/// The pages that each row of a decoding step attends to, as far back as a window reaches. For the device, the rows'
/// pages are listed one after another, with no padding.
/// </summary>
internal sealed class PageTable(IReadOnlyList<IReadOnlyList<Page>> rows, Upload upload, int window = HeadShape.NoWindow)
{
    private readonly Upload.Staged _entries = upload.Add(rows.SelectMany((pages, row) => Entries(pages, row, window)));

    public IReadOnlyList<IReadOnlyList<Page>> Rows => rows;

    /// <summary>The most pages that a row has.</summary>
    public int Width { get; } = rows.Max(row => row.Count);

    /// <summary>
    /// For each page of each row: the row, the page's place in it, its index in the cache, and the first and the end of
    /// the slots that the row sees.
    /// </summary>
    public Tensor[] On(Device device) => _entries.On(device).view(-1, 5).unbind(1);

    private static IEnumerable<int> Entries(IReadOnlyList<Page> pages, int row, int window)
    {
        int hidden = Math.Max(0, pages.Sum(page => page.Count) - window);
        foreach ((int place, Page page) in pages.Index())
        {
            foreach (int entry in (int[])[row, place, page.Index, hidden, page.Count])
            {
                yield return entry;
            }

            hidden = Math.Max(0, hidden - page.Count);
        }
    }
}

/// <summary>The slot of the cache that each row of a pass is kept in, or that of its recurrent state.</summary>
internal sealed class CacheSlots(int[] values, Upload upload)
{
    private readonly Upload.Staged _slots = upload.Add(values);

    public int[] Values => values;

    public Tensor On(Device device) => _slots.On(device);
}
