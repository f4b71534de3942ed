using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>
/// Attention of a decoding step, straight from the pages of the KV cache, whose numbers are of the type
/// <typeparamref name="TCache"/>. A long context is divided into spans, so that a few rows still give many tasks.
/// </summary>
internal sealed unsafe class CachedAttention<TV, T, TCache>(Tensor tensor, HeadShape shape, CacheLayer cache)
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
    where TCache : unmanaged
{
    private const int PageSize = CacheLayer.PageSize;
    private const int SpanPages = 16;

    private readonly Matrix<T> _heads = new(tensor);
    private readonly TCache* _keys = cache.Keys.Address<TCache>();
    private readonly TCache* _values = cache.Values.Address<TCache>();
    private readonly int _size = shape.Size;
    private readonly int _padded = Memory.Pad(shape.Size);

    public void Remember(CacheSlots slots) => Threads.For(slots.Values.Length, 16L * shape.KeyWidth, i =>
    {
        ((int page, int offset), int row) = (Math.DivRem(slots.Values[i], PageSize), slots.Rows?.Values[i] ?? i);
        for (int head = 0; head < shape.KeyValues; head++)
        {
            Transposes.Copy(_heads.From(row, shape.KeyColumn(head)), Keys(page, head).From(0, offset), 1, _size);
            Simd<TV>.Copy(_heads[row] + shape.ValueColumn(head), Values(page, head)[offset], _size);
        }
    });

    public void Attend(PageTable table, Matrix<T> output)
    {
        int rows = table.Rows.Count, sharing = shape.Sharing, heads = rows * shape.KeyValues;
        int spans = (table.Width + SpanPages - 1) / SpanPages;

        // For each span and query head: the result, and after it the logarithm of the span's weight.
        int stride = _padded + 16;
        Matrix<float> parts = new(Memory.Scratch(spans == 1 ? 0 : spans * heads * sharing * stride, slot: 2), stride);
        int SpansOf(int row) => (table.Rows[row].Count + SpanPages - 1) / SpanPages;
        T* Output(int head, int query) => output[head % rows] + (((head / rows * sharing) + query) * _size);

        // Rows vary fastest, so that a group's members read their shared prompt while it is in the processor's cache.
        Threads.For(spans * heads, (long)Math.Min(table.Width, SpanPages) * PageSize * _size, task =>
        {
            (int span, int head) = Math.DivRem(task, heads);
            (int kvHead, int row) = Math.DivRem(head, rows);
            int count = SpansOf(row);
            if (count == 1 && span == 0)
            {
                Matrix<float> result = new(Memory.Scratch(sharing * stride, slot: 1), stride);
                Attend(row, kvHead, table.Rows[row], 0, result);
                for (int query = 0; query < sharing; query++)
                {
                    Simd<TV>.Copy(result[query], Output(head, query), _size);
                }
            }
            else if (span < count)
            {
                Attend(row, kvHead, table.Rows[row], span * SpanPages, parts.From(task * sharing, 0));
            }
        });
        Threads.For(spans == 1 ? 0 : heads * sharing, 4L * spans * _size, i =>
        {
            if (SpansOf(i / sharing % rows) is > 1 and int count)
            {
                Join(new(parts[i], heads * sharing * stride), count, Output(i / sharing, i % sharing));
            }
        });
    }

    /// <summary>The mean of the spans' results, by their weights.</summary>
    private void Join(Matrix<float> parts, int count, T* output)
    {
        float* shares = Memory.Scratch(Memory.Pad(count));
        for (int span = 0; span < count; span++)
        {
            shares[span] = parts[span][_padded];
        }

        Simd<TV>.Softmax(shares, count, Memory.Pad(count));
        float* mean = Memory.Scratch(_padded, slot: 1);
        Gemm<TV>.Multiply(new Matrix<float>(shares, count), parts, new(mean, _padded), 1, count, _padded);
        Simd<TV>.Copy(mean, output, _size);
    }

    private void Attend(int row, int kvHead, IReadOnlyList<Page> pages, int first, Matrix<float> result)
    {
        int sharing = shape.Sharing, end = Math.Min(pages.Count, first + SpanPages);
        int slots = (end - first) * PageSize;
        Matrix<float> weights = new(Memory.Scratch(sharing * (slots + _size)), slots);
        Matrix<float> queries = new(weights[sharing], _size);
        Simd<TV>.Copy(_heads[row] + (kvHead * sharing * _size), queries.Data, sharing * _size, shape.Scale);

        // Scores are packed: each page overwrites those of the empty slots of the page before it.
        int length = 0;
        for (int i = first; i < end; i++)
        {
            Page page = pages[i];
            (Matrix<TCache> keys, Matrix<float> scores) = (Keys(page.Index, kvHead), weights.From(0, length));
            TCache* next = (i + 1 < end ? Keys(pages[i + 1].Index, kvHead) : Values(pages[first].Index, kvHead)).Data;
            Gemm<TV>.Stream(queries, keys, scores, sharing, _size, Memory.Pad(page.Count), add: false, next);
            length += page.Count;
        }

        // Only the first page can reach beyond the window.
        int hidden = first > 0 || shape.Window == HeadShape.NoWindow ? 0 : pages.Sum(p => p.Count) - shape.Window;
        for (int head = 0; head < sharing; head++)
        {
            new Span<float>(weights[head], Math.Max(0, hidden)).Fill(float.NegativeInfinity);
            result[head][_padded] = Simd<TV>.Softmax(weights[head], length, Memory.Pad(length));
        }

        length = 0;
        for (int i = first; i < end; i++)
        {
            Page page = pages[i];
            TCache* next = Values(pages[Math.Min(i + 1, end - 1)].Index, kvHead).Data;
            Matrix<TCache> values = Values(page.Index, kvHead);
            Gemm<TV>.Stream(weights.From(0, length), values, result, sharing, page.Count, _padded, i > first, next);
            length += page.Count;
        }
    }

    private Matrix<TCache> Keys(int page, int head) =>
        new(_keys + ((((nint)page * shape.KeyValues) + head) * _size * PageSize), PageSize);

    private Matrix<TCache> Values(int page, int head) =>
        new(_values + ((((nint)page * shape.KeyValues) + head) * _padded * PageSize), _padded);
}
