using Casp.Backend;
using Casp.Models;
using Casp.Sampling;

namespace Casp.Inference;

/// <summary>What the cache holds of one sequence.</summary>
/// <param name="Pages">Its keys and values, for each pool.</param>
/// <param name="State">Where its recurrent state is.</param>
/// <param name="Longest">The most tokens that it may grow to.</param>
/// <param name="IsLong">Whether it was computed with LongRoPE's long frequencies.</param>
internal sealed record Past(PageList[] Pages, int State, int Longest, bool IsLong)
{
    /// <summary>The tokens that the model has read.</summary>
    public List<int> Ids { get; } = [];

    /// <summary>The state that it goes on from, which is negative if it starts afresh.</summary>
    public int SourceState { get; init; } = -1;
}

/// <summary>
/// Gives sequences their pages and states, and keeps those of the latest that have ended, so that a conversation's next
/// turn need not be computed from its start. It knows no tensors. A sequence opens only when there is room for its
/// greatest length, so none is ever preempted.
/// </summary>
internal sealed class PrefixCache
{
    private const int MostKept = 16;

    private readonly bool _isRecurrent;
    private readonly int _capacity;
    private readonly Stack<int> _freeStates;
    private readonly List<Past> _open = [];

    /// <summary>The least recently used comes first.</summary>
    private readonly List<Past> _kept = [];

    /// <summary>Uses at most <paramref name="budget"/> bytes, of which the states may take half.</summary>
    public PrefixCache(CacheNeeds needs, int batch, int context, long budget)
    {
        _isRecurrent = needs.StateBytes > 0;
        States = (int)Math.Clamp(budget / 2 / Math.Max(1, needs.StateBytes), 2, batch + MostKept);
        long affordable = (budget - (States * needs.StateBytes)) / Math.Max(1, needs.Pools.Sum(pool => pool.PageBytes));
        _capacity = (int)Math.Clamp(affordable, 1, (long)States * PagePool.PagesFor(context));
        Pools = [.. needs.Pools.Select(pool => new PagePool(pool.Window, _capacity))];
        _freeStates = new Stack<int>(Enumerable.Range(0, States).Reverse());
    }

    public PagePool[] Pools { get; }

    public int States { get; }

    /// <summary>The most tokens that one sequence can have.</summary>
    public long Room => Pools.Length == 0 ? int.MaxValue : (long)_capacity * CacheLayer.PageSize;

    /// <summary>
    /// A past that holds as much of the prompt as is worth taking over, and never its last token. It is null if the
    /// sequence must wait for others to end.
    /// </summary>
    public Past? TryOpen(int[] prompt, int longest, bool isLong)
    {
        while (true)
        {
            Past? source = _kept.Where(past => past.IsLong == isLong && Shared(past, prompt) > 0)
                .MaxBy(past => Shared(past, prompt));
            int shared = source is null ? 0 : Shared(source, prompt);
            if (source is not null)
            {
                _kept.Remove(source);
                _kept.Add(source);
            }

            if (HasRoom(longest - shared))
            {
                return Open(source, shared, longest, isLong);
            }

            if (_kept.Count == 0)
            {
                return null;
            }

            Evict(_kept[0]);
        }
    }

    /// <summary>Keeps a past that has ended, in place of any that it only continues.</summary>
    public void Close(Past past)
    {
        _open.Remove(past);
        _kept.FindAll(old => old.IsLong == past.IsLong && old.Ids.SequenceEqual(past.Ids.Take(old.Ids.Count)))
            .ForEach(Evict);
        _kept.Add(past);
        if (_kept.Count > MostKept)
        {
            Evict(_kept[0]);
        }
    }

    /// <summary>How many of the prompt's tokens can be taken from a past.</summary>
    private int Shared(Past past, int[] prompt)
    {
        int shared = prompt.AsSpan(..^1).CommonPrefixLength([.. past.Ids]);

        // A recurrent state cannot be wound back, and a window has let go of the pages before it.
        bool Reaches(PagePool pool, PageList list) =>
            past.Ids.Count - list.Pages.Sum(page => page.Count) <= Math.Max(0, shared + 1 - pool.Window);
        bool possible = (!_isRecurrent || shared == past.Ids.Count) && Pools.Zip(past.Pages, Reaches).All(ok => ok);

        // The rest attends to the cache a row at a time, which is slower than reading a whole prompt at once.
        return possible && shared >= prompt.Length / 4 ? shared : 0;
    }

    private bool HasRoom(int tokens)
    {
        int Promised(int pool) => _open.Sum(past => PagePool.ToTake(past.Pages[pool], past.Longest - past.Ids.Count));
        return _freeStates.Count > 0
            && Pools.Index().All(pool => pool.Item.Free - Promised(pool.Index) >= PagePool.PagesFor(tokens));
    }

    private Past Open(Past? source, int shared, int longest, bool isLong)
    {
        var past = new Past(Array.ConvertAll(Pools, _ => new PageList()), _freeStates.Pop(), longest, isLong)
        {
            SourceState = source?.State ?? -1,
        };
        if (source is not null)
        {
            past.Ids.AddRange(source.Ids[..shared]);
            foreach ((int i, PagePool pool) in Pools.Index())
            {
                pool.Borrow(past.Pages[i], source.Pages[i].Without(source.Ids.Count - shared));
            }
        }

        _open.Add(past);
        return past;
    }

    private void Evict(Past past)
    {
        _kept.Remove(past);
        _freeStates.Push(past.State);
        foreach ((PagePool pool, PageList list) in Pools.Zip(past.Pages))
        {
            pool.End(list);
        }
    }
}
