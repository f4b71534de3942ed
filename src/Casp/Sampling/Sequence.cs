using System.Runtime.InteropServices;
using Casp.Environments;
using Casp.Objectives;
using Casp.Text;

namespace Casp.Sampling;

/// <summary>
/// A prompt in the cache, shared by its responses. A response that was preempted has one to itself, which includes the
/// tokens that it has drawn.
/// </summary>
/// <param name="ids">Its tokens.</param>
/// <param name="count">How many responses it has.</param>
/// <param name="member">Makes a response, from its number.</param>
internal sealed class SharedPrompt(int[] ids, int count, Func<int, Sequence> member) : CachedPrompt(ids)
{
    private Sequence? _next;

    public int Count => count;

    /// <summary>Whether it is that of one response which was preempted, or found no row when it branched off.</summary>
    public bool IsPostponed { get; init; }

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
    private Turn[] _earlier = [];
    private Transcript? _transcript;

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

    /// <summary>All that follows the prompt: what it has drawn, and the answers to its turns.</summary>
    public List<int> Ids { get; private init; } = [];

    /// <summary>What it has drawn in its latest turn.</summary>
    public List<TokenScore> Tokens { get; private set; } = [];

    /// <summary>Whether a stop token or a stop string has ended that turn.</summary>
    public bool Finished { get; set; }

    /// <summary>What answers that turn. Null if nothing will follow it.</summary>
    public IPartner? Partner { get; private set; } = request.Draws[index].Partner;

    /// <summary>Whether its turn is over, and has yet to be answered. It keeps its pages meanwhile.</summary>
    public bool IsWaiting => IsTurnOver && Partner is not null;

    public bool HasEnded => IsTurnOver && Partner is null;

    /// <summary>How many ids of an answer it must read before it draws again.</summary>
    public int Unread => Leader is null ? Ids.Count - Fed : 0;

    /// <summary>Its group, if that is drawn without replacement.</summary>
    public Beam? Beam { get; private init; }

    /// <summary>Where it stands in the search of its <see cref="Beam"/>.</summary>
    public Prefix Prefix { get; set; }

    public int[] PromptIds => request.Prompt;

    public int[] AllIds => [.. request.Prompt, .. Ids];

    public int NextInput => Ids.Count == 0 ? request.Prompt[^1] : Ids[^1];

    /// <summary>How many inputs it has a slot for. With lookahead, that runs ahead of <see cref="Ids"/>.</summary>
    public int Fed { get; set; }

    /// <summary>
    /// How many of its ids a <see cref="Drafter"/> need not read, since it has, or they were a leader's.
    /// </summary>
    public int Known { get; set; }

    /// <summary>The position of its latest input.</summary>
    public int Position => request.Prompt.Length - 2 + Fed;

    private bool IsTurnOver => Finished || Ids.Count == MaxTokens;

    private int[] TurnIds => [.. Tokens.Select(token => token.Token)];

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
    public Sequence Sibling() => new(request, requestIndex, index)
    {
        Beam = Beam,
        Ids = Ids[..^1],
        Tokens = Tokens[..^1],
        Fed = Fed,
        Partner = Partner,
        _earlier = _earlier,
    };

    public void Add(TokenScore token)
    {
        Tokens.Add(double.IsFinite(token.Entropy) ? token : throw Sampler.NotFinite());
        Ids.Add(token.Token);
    }

    /// <summary>Whether its latest token is a stop token, or completes a stop string.</summary>
    public bool MeetsStop(IReadOnlyCollection<int> stopIds, StopMatcher? stops) => stopIds.Contains(Tokens[^1].Token)
        || stops?.IsIn(Tokens.TakeLast(stops.Reach).Select(each => each.Token)) == true;

    /// <summary>Whether it has another's ids, given that their first <paramref name="known"/> agree.</summary>
    public bool Agrees(Sequence other, int known) =>
        CollectionsMarshal.AsSpan(Ids)[known..].SequenceEqual(CollectionsMarshal.AsSpan(other.Ids)[known..]);

    /// <summary>Ends the episode if its turn is over and needs no answer.</summary>
    public void EndIfUnanswered()
    {
        if (IsWaiting && Partner!.EndAtOnce(TurnIds, !Finished) is Answer end)
        {
            Take(end);
        }
    }

    public Task<Answer> AskAsync(CancellationToken cancel) =>
        Partner!.AnswerAsync(TurnIds, !Finished, MaxTokens - Ids.Count, cancel);

    public void Take(Answer answer)
    {
        (Partner, _transcript) = (answer.Next, answer.Transcript);
        if (Partner is not null)
        {
            _earlier = [.. _earlier, Turn.Of([.. Tokens]), new Turn(answer.Ids, IsOwn: false)];
            Ids.AddRange(answer.Ids);
            (Tokens, Finished) = ([], false);
        }
    }

    public Episode ToEpisode() => new(request.Prompt, [.. _earlier, Turn.Of([.. Tokens])])
    {
        Finished = _transcript is null ? Finished : _transcript.Ending != Ending.Tokens,
        Transcript = _transcript,
    };
}
