using Casp.Backend;

namespace Casp.Sampling;

/// <summary>The pages of one pool that a prompt or a response reads: borrowed ones, and then its own.</summary>
internal sealed class PageList
{
    public List<Page> Pages { get; } = [];

    /// <summary>How many tokens it has written to pages of its own.</summary>
    public int Written { get; set; }

    /// <summary>How many more tokens fit in its own last page.</summary>
    public int Room => -Written & (CacheLayer.PageSize - 1);

    /// <summary>The pages as they will be after so many more tokens, which must have <see cref="Room"/>.</summary>
    public List<Page> With(int tokens) => [.. Pages[..^1], Pages[^1] with { Count = Pages[^1].Count + tokens }];

    /// <summary>The pages without their last tokens.</summary>
    public List<Page> Without(int tokens)
    {
        List<Page> shorter = [];
        int left = Pages.Sum(page => page.Count) - tokens;
        foreach (Page page in Pages.TakeWhile(_ => left > 0))
        {
            shorter.Add(page with { Count = Math.Min(page.Count, left) });
            left -= page.Count;
        }

        return shorter;
    }
}

/// <summary>
/// The pages of the KV cache for all the layers that have one window. A page that falls out of a response's window is
/// let go, and the response may take another in its place.
/// </summary>
internal sealed class PagePool(int window, int capacity)
{
    private const int PageSize = CacheLayer.PageSize;

    // A stack hands out the same few pages again, so memory is touched only as far as it is needed.
    private readonly Stack<int> _free = new(Enumerable.Range(0, capacity).Reverse());
    private readonly int[] _readers = new int[capacity];

    public int Window => window;

    public int Size => capacity;

    public int Free => _free.Count;

    public static int PagesFor(int tokens) => (tokens + PageSize - 1) / PageSize;

    /// <summary>The pages that a prompt needs for so many tokens.</summary>
    public static int ForPrompt(int window, int tokens) => PagesFor(Math.Min(tokens, window));

    /// <summary>
    /// The most pages of its own that a response holds at once. A window may start within a page, and a response that
    /// has borrowed a page may let go of it later in the same step than its owner.
    /// </summary>
    public static int ForResponse(int window, int tokens) =>
        Math.Min(PagesFor(tokens), PagesFor(Math.Min(tokens, window)) + 2);

    /// <summary>The most pages that a response and its prompt hold if it is preempted, at any point.</summary>
    public static int ForPreempted(int window, int prompt, int response) => Math.Min(
        ForPrompt(window, prompt + response) + ForResponse(window, response), PagesFor(prompt + response) + 1);

    /// <summary>How many pages a list takes for so many more tokens, whatever it lets go of meanwhile.</summary>
    public static int ToTake(PageList list, int tokens) => PagesFor(list.Written + tokens) - PagesFor(list.Written);

    /// <summary>
    /// The slots of a prompt's last tokens, as far back as the window reaches. The prompt may first borrow some whole
    /// pages from the start of a <paramref name="lender"/>, and gets no slots for those.
    /// </summary>
    public int[] TakePrompt(PageList list, int tokens, PageList? lender = null, int pages = 0)
    {
        Borrow(list, lender?.Pages[..pages] ?? []);
        return [.. Enumerable.Range(0, Math.Min(tokens - (pages * PageSize), window)).Select(_ => Take(list))];
    }

    /// <summary>The slot for one more token, which the list's pages then include.</summary>
    public int Take(PageList list)
    {
        List<Page> pages = list.Pages;
        while (window != HeadShape.NoWindow && pages.Count > 1 && pages.Skip(1).Sum(page => page.Count) + 1 >= window)
        {
            Release(pages[0]);
            pages.RemoveAt(0);
        }

        int offset = list.Written++ % PageSize;
        if (offset == 0)
        {
            pages.Add(new Page(_free.Pop(), 0));
            _readers[pages[^1].Index] = 1;
        }

        pages[^1] = pages[^1] with { Count = offset + 1 };
        return (pages[^1].Index * PageSize) + offset;
    }

    /// <summary>A borrowed page is read only as far as it is filled now, so its owner may go on writing.</summary>
    public void Borrow(PageList list, List<Page> pages)
    {
        list.Pages.AddRange(pages);
        pages.ForEach(page => _readers[page.Index]++);
    }

    public void End(PageList list) => list.Pages.ForEach(Release);

    private void Release(Page page)
    {
        if (--_readers[page.Index] == 0)
        {
            _free.Push(page.Index);
        }
    }
}

internal static class PagePools
{
    /// <summary>Makes something for each pool, from its number and its window.</summary>
    public static Dictionary<int, T> ByWindow<T>(this PagePool[] pools, Func<int, int, T> make) =>
        pools.Index().ToDictionary(pool => pool.Item.Window, pool => make(pool.Index, pool.Item.Window));
}
