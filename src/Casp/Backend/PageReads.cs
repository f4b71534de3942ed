using TorchSharp;
using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>One call of attention to the cache, for C teams of R rows that each read K slots.</summary>
/// <param name="Rows">[C · R], the rows of the batch. A smaller team repeats its first.</param>
/// <param name="Slots">[C · K]. Padding repeats a slot that is filled, since any other may hold NaN.</param>
/// <param name="Mask">[C, 1, R · queries of a key head, K]: 0 where a row sees a slot, and otherwise −∞.</param>
internal sealed record DeviceReads(Tensor Rows, Tensor Slots, Tensor Mask);

/// <summary>
/// Plans a call of attention to the cache. Rows that begin with the same page, as a group's responses do, form a team.
/// A team reads each of its pages once, and a mask hides its rows' own pages from each other.
/// </summary>
internal sealed class PageReads
{
    /// <summary>Each row is multiplied with all its team's pages, so a larger team would waste arithmetic.</summary>
    public const int LargestTeam = 16;

    private static readonly Scalar PageSize = CacheLayer.PageSize;
    private static readonly Scalar Zero = 0;
    private static readonly Scalar One = 1;
    private static readonly Scalar Never = float.NegativeInfinity;

    private readonly int _teams;
    private readonly int _rows;
    private readonly int _pages;

    private PageReads(Team[] teams)
    {
        (_teams, _rows, _pages) = (teams.Length, teams.Max(team => team.Rows.Length), teams[0].Pages.Count);
        List<int> rows = [], pages = [], seen = [];
        foreach (Team team in teams)
        {
            foreach (Span span in Padded([.. team.Pages.Values], _pages))
            {
                pages.AddRange(span.Page, span.First, span.End - 1);
            }

            foreach (Row row in Padded(team.Rows, _rows))
            {
                foreach (Span span in row.Spans)
                {
                    seen.AddRange((rows.Count * _pages) + team.Pages.IndexOf(span.Page), span.First, span.End);
                }

                rows.Add(row.Index);
            }
        }

        Numbers = [.. rows, .. pages, .. seen];
    }

    /// <summary>The rows; each team's pages with their first and last filled slot; and what each row sees.</summary>
    public int[] Numbers { get; }

    /// <summary>Teams share a call if padding at most doubles what they read, so there are few calls.</summary>
    public static PageReads[] Of(IReadOnlyList<IReadOnlyList<Page>> table, int window)
    {
        Team[] left =
        [
            .. table.Select((pages, index) => new Row(index, Seen(pages, window))).GroupBy(row => row.Spans[0].Page)
                .SelectMany(rows => Divided([.. rows], 1)).Select(rows => new Team(rows))
                .OrderByDescending(team => team.Pages.Count),
        ];
        List<PageReads> calls = [];
        while (left.Length > 0)
        {
            (int count, long read) = (0, 0);
            while (count < left.Length && 2 * (read += left[count].Pages.Count) >= (count + 1L) * left[0].Pages.Count)
            {
                count++;
            }

            calls.Add(new PageReads(left[..count]));
            left = left[count..];
        }

        return [.. calls];
    }

    /// <summary>Makes the tensors from <see cref="Numbers"/> on the device, so that little has to be sent.</summary>
    public DeviceReads Expand(Tensor numbers, int sharing, ScalarType type)
    {
        long rows = _teams * _rows, pages = 3L * _teams * _pages;
        Tensor[] parts = numbers.split([rows, pages, Numbers.Length - rows - pages]);
        Tensor[] page = parts[1].view(-1, 3).split(1, dim: 1), seen = parts[2].view(-1, 3).split(1, dim: 1);
        Tensor offsets = arange(Zero, PageSize, One, ScalarType.Int64, numbers.device);
        Tensor slots = page[0].mul(PageSize).Plus(offsets.maximum(page[1]).minimum(page[2]));
        Tensor visible = zeros([seen[0].size(0), CacheLayer.PageSize], type, numbers.device)
            .masked_fill_(offsets.lt(seen[1]).logical_or(offsets.ge(seen[2])), Never);
        Tensor mask = full([rows * _pages, CacheLayer.PageSize], Never, type, numbers.device)
            .index_copy_(0, seen[0].squeeze(1), visible)
            .view(rows, 1, -1).expand(-1, sharing, -1).reshape(_teams, 1, _rows * sharing, -1);
        return new DeviceReads(parts[0], slots.view(-1), mask);
    }

    /// <summary>
    /// Makes teams of rows whose first pages are the same. Rows that share still more, such as one group among many
    /// with the same system message, stay together if they fit.
    /// </summary>
    private static List<Row[]> Divided(Row[] rows, int shared)
    {
        IGrouping<int, Row>[] parts = [];
        for (; rows.Length > LargestTeam && parts.Length < 2; shared++)
        {
            parts = [.. rows.GroupBy(row => shared < row.Spans.Length ? row.Spans[shared].Page : ~row.Index)];
        }

        List<Row[]> teams = [[]];
        foreach (Row[] part in parts.Length == 0 ? [rows] : parts.SelectMany(part => Divided([.. part], shared)))
        {
            if (teams[^1].Length + part.Length > LargestTeam)
            {
                teams.Add([]);
            }

            teams[^1] = [.. teams[^1], .. part];
        }

        return teams;
    }

    private static IEnumerable<T> Padded<T>(T[] items, int length) =>
        items.Concat(Enumerable.Repeat(items[0], length - items.Length));

    private static Span[] Seen(IReadOnlyList<Page> pages, int window)
    {
        int hidden = Math.Max(0, pages.Sum(page => page.Count) - window);
        List<Span> spans = [];
        foreach (Page page in pages)
        {
            if (hidden < page.Count)
            {
                spans.Add(new Span(page.Index, hidden, page.Count));
            }

            hidden = Math.Max(0, hidden - page.Count);
        }

        return [.. spans];
    }

    /// <summary>The slots of a page from the first to before the end.</summary>
    private readonly record struct Span(int Page, int First, int End);

    private sealed record Row(int Index, Span[] Spans);

    private sealed class Team
    {
        public Team(Row[] rows)
        {
            Rows = rows;
            foreach (Span span in rows.SelectMany(row => row.Spans))
            {
                Span known = Pages.GetValueOrDefault(span.Page, span);
                Pages[span.Page] = new(span.Page, Math.Min(known.First, span.First), Math.Max(known.End, span.End));
            }
        }

        public Row[] Rows { get; }

        /// <summary>What any of the rows sees of each page.</summary>
        public OrderedDictionary<int, Span> Pages { get; } = [];
    }
}
