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

    /// <summary>
    /// Uses at most <paramref name="budget"/> bytes, unless a single response needs more. A <paramref name="distinct"/>
    /// group starts as one sequence, and grows by <see cref="Fork"/>.
    /// </summary>
    public Scheduler(
        IReadOnlyList<SampleRequest> requests, int batch, CacheNeeds needs, long budget, bool distinct = false)
    {
        SharedPrompt Start(SampleRequest request, int index) => distinct
            ? new(request.Prompt, Math.Min(1, request.Draws.Count), _ => Sequence.Root(request, index))
            : new(request.Prompt, request.Draws.Count, draw => new Sequence(request, index, draw));

        _waiting = new(requests.Select(Start).Where(prompt => prompt.Count > 0));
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
        int promised = Running.Select(each => each.Beam).Distinct().Sum(beam => beam?.Vacancies ?? 0);
        while (_waiting.First?.Value is SharedPrompt prompt)
        {
            leader = SharesPrefixes && leader?.Prompt == prompt ? leader : null;

            // Only responses that start together can share, so up to an eighth of the batch waits for company.
            int together = SharesPrefixes && leader is null
                ? Math.Clamp(_batch / 8, 1, prompt.Count - prompt.Started)
                : 1;
            (Sequence sequence, int tokens) = (prompt.Next, prompt.Ids.Length - 1);
            (Sequence? lender, int lent) = prompt.Started == 0 ? Lender(prompt.Ids) : default;
            int Lent(PagePool pool) => pool.Window == HeadShape.NoWindow ? lent : 0;
            int ForPrompt(PagePool pool) =>
                prompt.Started == 0 ? PagePool.ForPrompt(pool.Window, tokens) - Lent(pool) : 0;

            // A beam waits until all its members have room, unless nothing else is running.
            bool opensBeam = sequence is { Beam: not null, Ids.Count: 0 };
            int forks = opensBeam ? sequence.Beam!.Vacancies : 0;
            promised += forks;
            int Needed(PagePool pool) => ForPrompt(pool) + ((1 + forks) * Growth(pool, sequence, 0));
            spare = [.. Pools.Zip(spare, (pool, pages) => pages - Needed(pool))];
            bool fits = Running.Count + together + (opensBeam ? promised : 0) <= _batch && spare.All(n => n >= 0);
            if (!fits && !(opensBeam && Running.Count == 0))
            {
                break;
            }

            if (prompt.Started == 0)
            {
                prompt.Pages = NoPages();
                int[] Slots(PagePool pool, int i) =>
                    pool.TakePrompt(prompt.Pages[i], tokens, lender?.Pages[i], Lent(pool));
                prompt.Slots = [.. Pools.Select(Slots)];
                prompt.HasPast = lent > 0 && !fresh.Contains(lender!.Prompt!);
                prompt.State = _freeStates.Pop();
                fresh.Add(prompt);
            }

            prompt.StartNext();
            (sequence.Leader, sequence.Pages, sequence.Fed) = (leader, NoPages(), sequence.Ids.Count);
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
    public void MakeRoom(int steps) => MakeRoom(each => each.IsWaiting ? 0 : steps);

    /// <summary>The same for another number of tokens in each response.</summary>
    public void MakeRoom(Func<Sequence, int> tokens)
    {
        int Wanted(int pool) =>
            Running.Sum(each => each.Leader is null ? PagePool.ToTake(each.Pages[pool], tokens(each)) : 0);
        while (Pools.Where((pool, i) => Wanted(i) > pool.Free).Any())
        {
            // A leader comes before those that follow it.
            Sequence youngest = Running[^1];
            Running.RemoveAt(Running.Count - 1);
            Leave(youngest);
            Postpone(youngest);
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

    /// <summary>
    /// Takes a slot for the next input of sequences that have no leader. It is the last of their pages.
    /// </summary>
    public void Extend(IEnumerable<Sequence> sequences)
    {
        foreach (Sequence sequence in sequences)
        {
            sequence.Fed++;
            for (int i = 0; i < Pools.Length; i++)
            {
                Pools[i].Take(sequence.Pages[i]);
            }
        }
    }

    /// <summary>
    /// After new tokens or answers: parts each response from a leader that got others or has ended, and takes the
    /// <paramref name="ended"/> ones out.
    /// </summary>
    public void Settle(IReadOnlySet<Sequence> ended)
    {
        // A leader has fed its prompt's last token, and then only ids that its followers have too.
        static int Shared(Sequence leader) => Math.Max(0, leader.Fed - 1);

        Dictionary<Sequence, List<Sequence>> heirs = [];
        foreach (Sequence sequence in Running)
        {
            if (sequence.Leader is not Sequence leader || ended.Contains(sequence)
                || (sequence.Agrees(leader, Shared(leader)) && !ended.Contains(leader)))
            {
                continue;
            }

            heirs.TryAdd(leader, []);
            sequence.Leader = heirs[leader].Find(heir => sequence.Agrees(heir, Shared(leader)));
            if (sequence.Leader is null)
            {
                heirs[leader].Add(sequence);
                (sequence.Fed, sequence.Known) = (leader.Fed, Shared(leader));
                GoOnFrom(sequence, leader.Pages, leader.State, _freeStates.Pop());
            }
        }

        Remove(ended.Contains);
    }

    /// <summary>
    /// After a step of beams: takes out the sequences that have ended or lost their places, and starts each new one
    /// from its parent's pages and state. One for which the batch has no row waits, and is then computed again.
    /// </summary>
    public void Fork(IEnumerable<(Sequence Parent, Sequence Child)> forks, IReadOnlySet<Sequence> dropped)
    {
        bool Leaves(Sequence sequence) => sequence.HasEnded || dropped.Contains(sequence);
        (Sequence Parent, Sequence Child)[] going = [.. forks.Where(fork => !fork.Child.HasEnded)];
        int rows = _batch - Running.Count(sequence => !Leaves(sequence));

        // A parent may be among those that leave. Its pages are borrowed first, and its state stays as it is until the
        // copies are made, which read all their sources before they write.
        foreach ((Sequence parent, Sequence child) in going.Take(rows))
        {
            child.Pages = NoPages();
            Borrow(child, parent.Pages);
        }

        Remove(Leaves);
        foreach ((Sequence parent, Sequence child) in going.Take(rows))
        {
            TakeState(child, parent.State, _freeStates.Pop());
            Running.Add(child);
        }

        foreach ((_, Sequence child) in going.Skip(rows))
        {
            Postpone(child);
        }

        // Only postponed sequences can be dropped while they wait, and they stand before all the groups yet to start.
        SharedPrompt[] postponed = [.. _waiting.TakeWhile(prompt => prompt.IsPostponed)];
        foreach (SharedPrompt prompt in postponed.Where(prompt => dropped.Contains(prompt.Next)))
        {
            _waiting.Remove(prompt);
        }
    }

    /// <summary>
    /// The pages that admission leaves for a response: enough for another quarter of its limit. With more, short
    /// responses would run in needlessly small batches, and with less, long ones would often be computed twice.
    /// </summary>
    private static int Growth(PagePool pool, Sequence sequence, int written)
    {
        int left = sequence.MaxTokens - sequence.Ids.Count;
        int more = Math.Min(left, Math.Max(CacheLayer.PageSize, sequence.MaxTokens / 4));
        return PagePool.ForResponse(pool.Window, written + more) - PagePool.ForResponse(pool.Window, written);
    }

    /// <summary>
    /// The running sequence whose prompt has the most whole pages in common with another, and how many.
    /// </summary>
    private (Sequence? Lender, int Pages) Lender(int[] prompt)
    {
        int Common(Sequence other) =>
            prompt.AsSpan(..^1).CommonPrefixLength(other.PromptIds.AsSpan(..^1)) / CacheLayer.PageSize;
        Sequence? best = Running.Where(each => each.Leader is null).MaxBy(Common);
        return (best, best is null ? 0 : Common(best));
    }

    private PageList[] NoPages() => Array.ConvertAll(Pools, _ => new PageList());

    private void Postpone(Sequence sequence) =>
        _waiting.AddFirst(new SharedPrompt(sequence.AllIds, 1, _ => sequence) { IsPostponed = true });

    private void GoOnFrom(Sequence sequence, PageList[] pages, int state, int place)
    {
        Borrow(sequence, pages);
        TakeState(sequence, state, place);
    }

    private void Borrow(Sequence sequence, PageList[] pages)
    {
        foreach ((int i, PagePool pool) in Pools.Index())
        {
            pool.Borrow(sequence.Pages[i], pages[i].Pages);
        }
    }

    private void TakeState(Sequence sequence, int state, int place)
    {
        sequence.State = place;
        if (state != place)
        {
            _copies.Add((state, place));
        }
    }

    private void Remove(Predicate<Sequence> leaves)
    {
        Running.FindAll(leaves).ForEach(Leave);
        Running.RemoveAll(leaves);
    }

    private void Leave(Sequence sequence)
    {
        End(sequence.Pages);
        if (sequence.Leader is null)
        {
            _freeStates.Push(sequence.State);
        }

        if (sequence.Prompt is SharedPrompt prompt && ++prompt.Left == prompt.Count)
        {
            End(prompt.Pages);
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
