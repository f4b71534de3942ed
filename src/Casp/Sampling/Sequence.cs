using Casp.Objectives;

namespace Casp.Sampling;

/// <summary>
/// A prompt in the cache, shared by its responses. A response that was preempted has one to itself, which includes the
/// tokens that it has drawn.
/// </summary>
/// <param name="ids">Its tokens.</param>
/// <param name="count">How many responses it has.</param>
/// <param name="member">Makes a response, from its number.</param>
internal sealed class SharedPrompt(int[] ids, int count, Func<int, Sequence> member)
{
    private Sequence? _next;

    public int[] Ids => ids;

    public int Count => count;

    /// <summary>Whether it is that of one response which was preempted, or found no row when it branched off.</summary>
    public bool IsPostponed { get; init; }

    /// <summary>For each pool.</summary>
    public PageList[] Pages { get; set; } = [];

    /// <summary>For each pool, the slots of all its tokens but the last, which each response feeds itself.</summary>
    public int[][] Slots { get; set; } = [];

    /// <summary>Where its recurrent state is, until all its responses have started.</summary>
    public int State { get; set; }

    /// <summary>How many of its responses have been admitted.</summary>
    public int Started { get; private set; }

    /// <summary>How many of its responses have ended or been preempted.</summary>
    public int Left { get; set; }

    /// <summary>The response that starts next.</summary>
    public Sequence Next => _next ??= member(Started);

    public void StartNext() => (Next.Prompt, _next, Started) = (this, null, Started + 1);
}

/// <summary>A response that is being drawn.</summary>
/// <param name="request">What it answers.</param>
/// <param name="requestIndex">The request's number.</param>
/// <param name="index">Its number among the request's draws.</param>
internal sealed class Sequence(SampleRequest request, int requestIndex, int index)
{
    public int RequestIndex => requestIndex;

    public int Index => index;

    public int MaxTokens { get; } = request.Draws[index].MaxTokens;

    public RandomStream Random { get; } = new(request.Draws[index].Seed);

    /// <summary>What it goes on from, once it has been admitted. Null if it branched off within a beam.</summary>
    public SharedPrompt? Prompt { get; set; }

    /// <summary>
    /// The response that computes for this one, because the two have drawn the same tokens so far. A response with a
    /// leader has no pages and no row of its own.
    /// </summary>
    public Sequence? Leader { get; set; }

    /// <summary>For each pool, the pages of the prompt and of any former leader, then its own.</summary>
    public PageList[] Pages { get; set; } = [];

    /// <summary>Where its recurrent state is, once it has no leader.</summary>
    public int State { get; set; }

    public List<TokenScore> Tokens { get; private init; } = [];

    /// <summary>Whether a stop token or a stop string has ended it.</summary>
    public bool Finished { get; set; }

    public bool HasEnded => Finished || Tokens.Count == MaxTokens;

    /// <summary>Its group, if that is drawn without replacement.</summary>
    public Beam? Beam { get; private init; }

    /// <summary>Where it stands in the search of its <see cref="Beam"/>.</summary>
    public Prefix Prefix { get; set; }

    /// <summary>The request's prompt and the tokens drawn.</summary>
    public int[] AllIds => [.. request.Prompt, .. Tokens.Select(token => token.Token)];

    public int NextInput => Tokens.Count == 0 ? request.Prompt[^1] : Tokens[^1].Token;

    /// <summary>How many inputs it has a slot for. With lookahead, that runs ahead of <see cref="Tokens"/>.</summary>
    public int Fed { get; set; }

    /// <summary>The position of its latest input.</summary>
    public int Position => request.Prompt.Length - 2 + Fed;

    /// <summary>The empty prefix that all the responses of a distinct group branch off.</summary>
    public static Sequence Root(SampleRequest request, int requestIndex)
    {
        var root = new Sequence(request, requestIndex, 0)
        {
            Beam = new Beam(request.Draws.Count),
            Prefix = Prefix.Empty(request.Draws[0].Seed),
        };
        root.Beam.Add(root);
        return root;
    }

    /// <summary>Another member of its beam, with all its tokens but the last.</summary>
    public Sequence Sibling() => new(request, requestIndex, index) { Beam = Beam, Tokens = Tokens[..^1], Fed = Fed };

    public void Add(TokenScore token) => Tokens.Add(double.IsFinite(token.Entropy) ? token : throw Sampler.NotFinite());

    public Episode ToEpisode() => Episode.Sampled(request.Prompt, [.. Tokens], Finished);
}
