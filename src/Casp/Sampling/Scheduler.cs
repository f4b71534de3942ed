using Casp.Backend;
using Casp.Objectives;

namespace Casp.Sampling;

/// <summary>A prompt in the cache, shared by its responses.</summary>
internal sealed class SharedPrompt(int index, SampleRequest request)
{
    public int Index => index;

    public SampleRequest Request => request;

    public List<Page> Pages { get; } = [];

    /// <summary>The cache slots of all its tokens but the last, which each response feeds for itself.</summary>
    public int[] Slots { get; set; } = [];

    /// <summary>How many of its responses have been admitted.</summary>
    public int Started { get; set; }

    public int Ended { get; set; }
}

/// <summary>A response that is being drawn.</summary>
internal sealed class Sequence(SharedPrompt prompt, int index)
{
    public SharedPrompt Prompt => prompt;

    public int Index => index;

    public int MaxTokens { get; } = prompt.Request.Draws[index].MaxTokens;

    public RandomStream Random { get; } = new(prompt.Request.Draws[index].Seed);

    /// <summary>The prompt's pages, then its own.</summary>
    public List<Page> Pages { get; } = [.. prompt.Pages];

    public List<TokenScore> Tokens { get; } = [];

    public int NextInput => Tokens.Count == 0 ? prompt.Request.Prompt[^1] : Tokens[^1].Token;

    /// <summary>How many inputs it has a slot for. With lookahead, that runs ahead of <see cref="Tokens"/>.</summary>
    public int Fed { get; set; }

    /// <summary>The position of its latest input.</summary>
    public int Position => prompt.Request.Prompt.Length - 2 + Fed;
}

/// <summary>
/// Decides which responses run, and gives them pages of the cache. It knows no tensors. A response starts only when
/// pages for its greatest length can be promised, so none is ever evicted.
/// </summary>
internal sealed class Scheduler
{
    private const int PageSize = CacheLayer.PageSize;

    private readonly Queue<SharedPrompt> _waiting;
    private readonly Stack<int> _free;
    private readonly int _batch;
    private int _unpromised;

    /// <summary>Uses at most <paramref name="pageBudget"/> pages, unless a single response needs more.</summary>
    public Scheduler(IReadOnlyList<SampleRequest> requests, int batch, long pageBudget)
    {
        _waiting = new(requests.Select((r, i) => new SharedPrompt(i, r)).Where(p => p.Request.Draws.Count > 0));
        _batch = batch;
        int[] prompts = [.. requests.Select(PromptPages).OrderDescending()];
        int[] responses = [.. requests.SelectMany(r => r.Draws).Select(d => PagesFor(d.MaxTokens)).OrderDescending()];
        long most = prompts.Take(batch + 1).Concat(responses.Take(batch)).Sum(pages => (long)pages);
        Capacity = (int)Math.Max(prompts.FirstOrDefault() + responses.FirstOrDefault(), Math.Min(most, pageBudget));
        _unpromised = Capacity;

        // A stack hands out the same few pages again, so memory is touched only as far as it is needed.
        _free = new Stack<int>(Enumerable.Range(0, Capacity).Reverse());
    }

    public int Capacity { get; }

    public List<Sequence> Running { get; } = [];

    public bool IsDone => Running.Count == 0 && _waiting.Count == 0;

    /// <summary>Fills the batch from the queue, and returns the prompts that must be prefilled first.</summary>
    public List<SharedPrompt> Admit()
    {
        List<SharedPrompt> fresh = [];
        while (Running.Count < _batch && _waiting.TryPeek(out SharedPrompt? prompt))
        {
            SampleRequest request = prompt.Request;
            int needed = PagesFor(request.Draws[prompt.Started].MaxTokens)
                + (prompt.Started == 0 ? PromptPages(request) : 0);
            if (needed > _unpromised)
            {
                break;
            }

            _unpromised -= needed;
            if (prompt.Started == 0)
            {
                prompt.Slots = [.. request.Prompt[..^1].Select((_, i) => TakeSlot(prompt.Pages, i))];
                fresh.Add(prompt);
            }

            Running.Add(new Sequence(prompt, prompt.Started++));
            if (prompt.Started == request.Draws.Count)
            {
                _waiting.Dequeue();
            }
        }

        return fresh;
    }

    /// <summary>The slot for the sequence's next input, which its pages then include.</summary>
    public int Extend(Sequence sequence) => TakeSlot(sequence.Pages, sequence.Fed++);

    public void Finish(Sequence sequence)
    {
        SharedPrompt prompt = sequence.Prompt;
        Running.Remove(sequence);
        Release(sequence.Pages.Skip(prompt.Pages.Count), PagesFor(sequence.MaxTokens));
        if (++prompt.Ended == prompt.Request.Draws.Count)
        {
            Release(prompt.Pages, prompt.Pages.Count);
        }
    }

    private static int PagesFor(int tokens) => (tokens + PageSize - 1) / PageSize;

    private static int PromptPages(SampleRequest request) => PagesFor(request.Prompt.Length - 1);

    private int TakeSlot(List<Page> pages, int index)
    {
        int offset = index % PageSize;
        if (offset == 0)
        {
            pages.Add(new Page(_free.Pop(), 0));
        }

        pages[^1] = pages[^1] with { Count = offset + 1 };
        return (pages[^1].Index * PageSize) + offset;
    }

    private void Release(IEnumerable<Page> pages, int promised)
    {
        _unpromised += promised;
        foreach (Page page in pages)
        {
            _free.Push(page.Index);
        }
    }
}
