using Casp.Backend;
using Casp.Models;

namespace Casp.Sampling;

/// <summary>
/// Decides which responses run, and gives them pages of the KV cache and places for their recurrent states. It knows no
/// tensors. Pages are taken as responses grow. When they run out, the youngest response is preempted: it gives up its
/// pages, and later goes on from the tokens that it has drawn, which are then computed again.
/// </summary>
internal sealed class Scheduler
{
    private readonly LinkedList<SharedPrompt> _waiting;
    private readonly Stack<int> _freeStates;
    private readonly List<(int From, int To)> _copies = [];
    private readonly int _batch;

    /// <summary>Uses at most <paramref name="budget"/> bytes, unless a single response needs more.</summary>
    public Scheduler(IReadOnlyList<SampleRequest> requests, int batch, CacheNeeds needs, long budget)
    {
        _waiting = new(requests.Select((r, i) => new SharedPrompt(r.Prompt, r.Draws.Count, draw => new(r, i, draw)))
            .Where(prompt => prompt.Count > 0));
        (long Least, long Most) Pages(int window)
        {
            int[] prompts =
                [.. requests.Select(r => PagePool.ForPrompt(window, r.Prompt.Length - 1)).OrderDescending()];
            int[] responses =
            [
                .. requests.SelectMany(r => r.Draws, (_, d) => PagePool.ForResponse(window, d.MaxTokens))
                    .OrderDescending(),
            ];

            // A preempted response must fit beside a prompt whose responses have not all started.
            IEnumerable<int> preempted = requests.SelectMany(
                r => r.Draws, (r, d) => PagePool.ForPreempted(window, r.Prompt.Length - 1, d.MaxTokens));
            return (
                prompts.FirstOrDefault() + (responses.Length > 1 ? preempted.Max() : responses.Sum()),
                prompts.Take(batch + 1).Concat(responses.Take(batch)).Sum(pages => (long)pages));
        }

        // Where the budget is short, there are states for the responses that would fit at half their greatest length.
        // Each pool gets the same share of what it could use from the rest.
        (long Least, long Most)[] pages = [.. needs.Pools.Select(pool => Pages(pool.Window))];
        int running = Math.Min(batch, requests.Sum(request => request.Draws.Count));
        int StatesFor(int responses) => responses + Math.Min(_waiting.Count, responses + 1);
        static long Share(long most, long given, long wanted) =>
            wanted <= given ? most : (long)((Int128)most * given / wanted);
        long pageBytes = needs.Pools.Zip(pages, (pool, its) => pool.PageBytes * its.Most).Sum();
        long typical = (pageBytes / 2) + (needs.StateBytes * StatesFor(running));
        _batch = needs.StateBytes > 0 && typical > budget ? (int)Math.Max(1, Share(running, budget, typical)) : batch;
        States = StatesFor(Math.Min(running, _batch));
        long rest = Math.Max(0, budget - (needs.StateBytes * States));
        int Capacity((long Least, long Most) its) => (int)Math.Max(its.Least, Share(its.Most, rest, pageBytes));
        Pools = [.. needs.Pools.Zip(pages, (pool, its) => new PagePool(pool.Window, Capacity(its)))];
        _freeStates = new Stack<int>(Enumerable.Range(0, States).Reverse());
    }

    /// <summary>In the order of <see cref="CacheNeeds.Pools"/>.</summary>
    public PagePool[] Pools { get; }

    /// <summary>How many places for recurrent states there are.</summary>
    public int States { get; }

    public List<Sequence> Running { get; } = [];

    public int Preemptions { get; private set; }

    public bool IsDone => Running.Count == 0 && _waiting.Count == 0;

    /// <summary>Whether responses that start together are computed once, for as long as their tokens agree.</summary>
    public bool SharesPrefixes { get; init; }

    /// <summary>
    /// Fills the batch from the queue. Returns the prompts that must be prefilled, before <see cref="TakeCopies"/>.
    /// </summary>
    public List<SharedPrompt> Admit()
    {
        if (_waiting.Count == 0)
        {
            return [];
        }

        List<SharedPrompt> fresh = [];
        List<int> spent = [];
        Sequence? leader = null;
        int[] spare = [.. Pools.Select((pool, i) => pool.Free - Running.Sum(s => Growth(pool, s, s.Pages[i].Written)))];
        while (_waiting.First?.Value is SharedPrompt prompt)
        {
            leader = SharesPrefixes && leader?.Prompt == prompt ? leader : null;

            // Only responses that start together can share, so up to an eighth of the batch waits for company.
            int together = SharesPrefixes && leader is null
                ? Math.Clamp(_batch / 8, 1, prompt.Count - prompt.Started)
                : 1;
            (Sequence sequence, int tokens) = (prompt.Next, prompt.Ids.Length - 1);
            int ForPrompt(PagePool pool) => prompt.Started == 0 ? PagePool.ForPrompt(pool.Window, tokens) : 0;
            spare = [.. Pools.Zip(spare, (pool, pages) => pages - ForPrompt(pool) - Growth(pool, sequence, 0))];
            if (Running.Count + together > _batch || spare.Any(pages => pages < 0))
            {
                break;
            }

            if (prompt.Started == 0)
            {
                prompt.Pages = NoPages();
                prompt.Slots = [.. Pools.Zip(prompt.Pages, (pool, pages) => pool.TakePrompt(pages, tokens))];
                prompt.State = _freeStates.Pop();
                fresh.Add(prompt);
            }

            prompt.StartNext();
            (sequence.Leader, sequence.Pages, sequence.Fed) = (leader, NoPages(), sequence.Tokens.Count);
            if (leader is null)
            {
                // A prompt's only response takes over its state.
                int place = prompt.Count == 1 ? prompt.State : _freeStates.Pop();
                GoOnFrom(sequence, prompt.Pages, tokens > 0 ? prompt.State : -1, place);
                leader = sequence;
            }

            Running.Add(sequence);
            if (prompt.Started == prompt.Count)
            {
                _waiting.RemoveFirst();
                spent.AddRange(prompt.Count == 1 ? [] : [prompt.State]);
            }
        }

        spent.ForEach(_freeStates.Push);
        return fresh;
    }

    /// <summary>
    /// Preempts responses until the rest have pages for so many steps. That may leave none running, since a response
    /// that branched off from others can hold more pages than it needs once it is computed again.
    /// </summary>
    public void MakeRoom(int steps)
    {
        int Wanted(int pool) => Running.Sum(each => each.Leader is null ? PagePool.ToTake(each.Pages[pool], steps) : 0);
        while (Pools.Where((pool, i) => Wanted(i) > pool.Free).Any())
        {
            // A leader comes before those that follow it.
            Sequence youngest = Running[^1];
            Running.RemoveAt(Running.Count - 1);
            Leave(youngest);
            _waiting.AddFirst(new SharedPrompt(youngest.AllIds, 1, _ => youngest));
            Preemptions++;
        }
    }

    /// <summary>
    /// The recurrent states to copy, which is due after each <see cref="Admit"/> and each <see cref="Settle"/>. A
    /// negative source stands for the state before any token.
    /// </summary>
    public (int From, int To)[] TakeCopies()
    {
        (int, int)[] copies = [.. _copies];
        _copies.Clear();
        return copies;
    }

    /// <summary>For each pool, the slots for the next inputs of sequences that have no leader.</summary>
    public int[][] Extend(Sequence[] sequences)
    {
        Array.ForEach(sequences, sequence => sequence.Fed++);
        return [.. Pools.Select((pool, i) => Array.ConvertAll(sequences, sequence => pool.Take(sequence.Pages[i])))];
    }

    /// <summary>
    /// After new tokens: parts each response from a leader that drew another token or has ended, and takes the
    /// <paramref name="ended"/> ones out.
    /// </summary>
    public void Settle(IReadOnlySet<Sequence> ended)
    {
        Dictionary<(Sequence Leader, int Token), Sequence> heirs = [];
        foreach (Sequence sequence in Running)
        {
            if (sequence.Leader is not Sequence leader || ended.Contains(sequence)
                || (sequence.NextInput == leader.NextInput && !ended.Contains(leader)))
            {
                continue;
            }

            sequence.Leader = heirs.GetValueOrDefault((leader, sequence.NextInput));
            if (sequence.Leader is null)
            {
                heirs[(leader, sequence.NextInput)] = sequence;
                sequence.Fed = leader.Fed;
                GoOnFrom(sequence, leader.Pages, leader.State, _freeStates.Pop());
            }
        }

        foreach (Sequence sequence in Running.Where(ended.Contains))
        {
            Leave(sequence);
        }

        Running.RemoveAll(ended.Contains);
    }

    /// <summary>
    /// The pages that admission leaves for a response: enough for another quarter of its limit. With more, short
    /// responses would run in needlessly small batches, and with less, long ones would often be computed twice.
    /// </summary>
    private static int Growth(PagePool pool, Sequence sequence, int written)
    {
        int left = sequence.MaxTokens - sequence.Tokens.Count;
        int more = Math.Min(left, Math.Max(CacheLayer.PageSize, sequence.MaxTokens / 4));
        return PagePool.ForResponse(pool.Window, written + more) - PagePool.ForResponse(pool.Window, written);
    }

    private PageList[] NoPages() => Array.ConvertAll(Pools, _ => new PageList());

    private void GoOnFrom(Sequence sequence, PageList[] pages, int state, int place)
    {
        foreach ((int i, PagePool pool) in Pools.Index())
        {
            pool.Borrow(sequence.Pages[i], pages[i]);
        }

        sequence.State = place;
        if (state != place)
        {
            _copies.Add((state, place));
        }
    }

    private void Leave(Sequence sequence)
    {
        End(sequence.Pages);
        if (sequence.Leader is null)
        {
            _freeStates.Push(sequence.State);
        }

        if (++sequence.Prompt!.Left == sequence.Prompt.Count)
        {
            End(sequence.Prompt.Pages);
        }
    }

    private void End(PageList[] pages)
    {
        foreach ((PagePool pool, PageList list) in Pools.Zip(pages))
        {
            pool.End(list);
        }
    }
}
