using Casp.Environments;
using Casp.Objectives;
using Casp.Verifiers;

namespace Casp.Sampling;

/// <summary>A stretch of tokens. The loss covers the model's own turns, and the model only reads the others.</summary>
internal sealed record Turn(int[] Ids, bool IsOwn)
{
    /// <summary>What the sampler thought of each token. It is empty for a turn that was not sampled.</summary>
    public TokenScore[] Drawn { get; init; } = [];

    public static Turn Of(TokenScore[] drawn) => new([.. drawn.Select(token => token.Token)], true) { Drawn = drawn };
}

/// <summary>A prompt and all that followed it.</summary>
internal sealed record Episode(int[] Prompt, Turn[] Turns)
{
    private static readonly Verdict Unverified = new(false) { Unscored = true };

    public Turn[] Turns { get; } = Turns;

    /// <summary>The tokens of the model's own turns, with the stop token if there is one.</summary>
    public int[] Ids { get; } = [.. Turns.Where(turn => turn.IsOwn).SelectMany(turn => turn.Ids)];

    /// <summary>The same as they were drawn. It is empty if they were not sampled.</summary>
    public TokenScore[] Tokens { get; } = [.. Turns.SelectMany(turn => turn.Drawn)];

    /// <summary>Whether a stop token or a stop string ended it, rather than the limit.</summary>
    public bool Finished { get; init; } = true;

    /// <summary>
    /// In a distinct group, its probability divided by the chance that the group includes it. The group's sum of weight
    /// times reward is an unbiased estimate of the expected reward. Null for an independent sample.
    /// </summary>
    public double? Weight { get; init; }

    /// <summary>Whether it is the last of a distinct group that holds every possible response.</summary>
    public bool IsLastPossible { get; init; }

    /// <summary>The steps that the weights which drew it had been trained for. Null unless a server drew it.</summary>
    public int? Version { get; init; }

    /// <summary>Null unless the model had tools or an environment.</summary>
    public Transcript? Transcript { get; init; }

    /// <summary>What the verifier saw.</summary>
    public string Text { get; init; } = "";

    /// <summary>It has no score until it is verified.</summary>
    public Verdict Verdict { get; init; } = Unverified;

    /// <summary>How many tokens follow the prompt.</summary>
    public int Length => Turns.Sum(turn => turn.Ids.Length);

    /// <summary>The prompt and all its turns.</summary>
    public int[] AllIds => [.. Prompt, .. Turns.SelectMany(turn => turn.Ids)];

    /// <summary>All its turns in one array, with each id that the model only read as its complement.</summary>
    public int[] Packed => Turns is [{ IsOwn: true }]
        ? Ids
        : [.. Turns.SelectMany(turn => turn.Ids, (turn, id) => turn.IsOwn ? id : ~id)];

    public static Episode Sampled(int[] prompt, TokenScore[] tokens, bool finished) =>
        new(prompt, [Turn.Of(tokens)]) { Finished = finished };

    /// <summary>The reverse of <see cref="Packed"/>. Ids that are read before the first turn are the prompt.</summary>
    public static Episode Unpacked(int[] prompt, int[] packed)
    {
        List<Turn> turns = [];
        for (int start = 0; start < packed.Length; start += turns[^1].Ids.Length)
        {
            bool isOwn = packed[start] >= 0;
            IEnumerable<int> ids = packed.Skip(start).TakeWhile(id => id >= 0 == isOwn);
            turns.Add(new Turn([.. ids.Select(id => isOwn ? id : ~id)], isOwn));
        }

        return turns[0].IsOwn ? new(prompt, [.. turns]) : new(turns[0].Ids, [.. turns[1..]]);
    }

    /// <summary>A response that was given, such as a worked solution.</summary>
    public static Episode Written(int[] prompt, int[] response) => new(prompt, [new Turn(response, IsOwn: true)]);
}
