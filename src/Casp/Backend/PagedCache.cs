using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>
/// One layer of the paged KV cache. A slot is page · <see cref="PageSize"/> + offset. The shapes are those of the CPU's
/// kernels. Tensor operations use the same memory as [slots, heads, size].
/// </summary>
/// <param name="Keys">[pages, heads, head size, page size]: transposed, so that scores vectorise over tokens.</param>
/// <param name="Values">[pages, heads, page size, head size rounded up to 16].</param>
internal sealed record CacheLayer(Tensor Keys, Tensor Values)
{
    public const int PageSize = 32;
}

/// <summary>A page of the cache and how many of its slots are filled.</summary>
internal readonly record struct Page(int Index, int Count);

/// <summary>The pages that each row of a decoding step attends to, as far back as a window reaches.</summary>
internal sealed class PageTable
{
    private readonly Lazy<PageReads[]> _reads;
    private readonly Upload _upload;
    private readonly Upload.Staged _numbers;
    private readonly Dictionary<(int, ScalarType), DeviceReads[]> _sent = [];

    public PageTable(IReadOnlyList<IReadOnlyList<Page>> rows, Upload upload, int window = HeadShape.NoWindow)
    {
        (Rows, _upload) = (rows, upload);
        _reads = new(() => PageReads.Of(rows, window));
        _numbers = upload.Add(Numbers());
    }

    public IReadOnlyList<IReadOnlyList<Page>> Rows { get; }

    /// <summary>The most pages that a row has.</summary>
    public int Width => field > 0 ? field : field = Rows.Max(row => row.Count);

    /// <summary>The same for every layer that has such heads, so it is made once. The upload owns it.</summary>
    public DeviceReads[] On(Device device, int sharing, ScalarType type)
    {
        if (!_sent.TryGetValue((sharing, type), out DeviceReads[]? sent))
        {
            using var scope = NewDisposeScope();
            Tensor[] parts = _numbers.On(device).split([.. _reads.Value.Select(each => (long)each.Numbers.Length)]);
            _sent[(sharing, type)] = sent =
                [.. _reads.Value.Zip(parts, (reads, numbers) => reads.Expand(numbers, sharing, type))];
            _upload.Own(sent.SelectMany(each => new[] { each.Rows, each.Slots, each.Mask }));
        }

        return sent;
    }

    /// <summary>Nothing is worked out until the device asks, which the CPU's kernels never do.</summary>
    private IEnumerable<int> Numbers()
    {
        foreach (int number in _reads.Value.SelectMany(each => each.Numbers))
        {
            yield return number;
        }
    }
}

/// <summary>The slot of the cache that each row of a pass is kept in, or that of its recurrent state.</summary>
internal sealed class CacheSlots(int[] values, Upload upload)
{
    private readonly Upload.Staged _slots = upload.Add(values);

    public CacheSlots(int[] values, int[] rows, Upload upload)
        : this(values, upload) => Rows = new CacheSlots(rows, upload);

    public int[] Values => values;

    /// <summary>The row for each slot, unless each row has one slot. A row may then have several, or none.</summary>
    public CacheSlots? Rows { get; }

    public Tensor On(Device device) => _slots.On(device);
}
