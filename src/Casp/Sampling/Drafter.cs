using System.Runtime.InteropServices;

namespace Casp.Sampling;

/// <summary>A guess at a token, and the chance that it and the guesses before it are all right.</summary>
internal readonly record struct Guess(int Token, double Chance);

/// <summary>
/// Guesses how a text goes on, from what followed its last few tokens in the texts that it has read. It keeps count of
/// how often each kind of evidence was right, so its chances fit the text and the temperature at hand.
/// </summary>
internal sealed class Drafter
{
    /// <summary>When it knows so many contexts, it forgets them, which bounds its memory.</summary>
    private const int MostContexts = 1 << 18;

    private const int Scopes = 2, Strengths = 4;

    /// <summary>How many tokens a context has.</summary>
    private static readonly int[] Lengths = [1, 2, 3, 5, 8];

    private readonly Dictionary<ulong, Votes> _next = [];
    private readonly (int Right, int Tried)[] _record = new (int, int)[Lengths.Length * Scopes * Strengths];

    /// <summary>
    /// Learns from the tokens of a text, from one on. Texts of one group are trusted more among each other.
    /// </summary>
    /// <param name="text">The tokens.</param>
    /// <param name="from">The first that it has not read.</param>
    /// <param name="group">Any number but −1.</param>
    /// <param name="isDrawn">Whether the model wrote them, so that they show how good its guesses are.</param>
    public void Read(ReadOnlySpan<int> text, int from, int group, bool isDrawn)
    {
        if (_next.Count > MostContexts)
        {
            _next.Clear();
        }

        Span<ulong> keys = stackalloc ulong[Lengths.Length * Scopes];
        for (int i = from; i < text.Length; i++)
        {
            Span<ulong> contexts = Contexts(text[..i], group, keys);
            if (isDrawn && Best(contexts) is (int token, int kind))
            {
                _record[kind] = (_record[kind].Right + (token == text[i] ? 1 : 0), _record[kind].Tried + 1);
            }

            foreach (ulong context in contexts)
            {
                ref Votes votes = ref CollectionsMarshal.GetValueRefOrAddDefault(_next, context, out _);
                votes = votes.With(text[i]);
            }
        }
    }

    /// <summary>At most so many guesses at what follows a text, each of which goes on from those before.</summary>
    public Guess[] Draft(ReadOnlySpan<int> text, int group, int most)
    {
        List<int> recent = [.. text[Math.Max(0, text.Length - Lengths[^1])..]];
        List<Guess> draft = [];
        Span<ulong> keys = stackalloc ulong[Lengths.Length * Scopes];
        double chance = 1;
        while (draft.Count < most
            && Best(Contexts(CollectionsMarshal.AsSpan(recent), group, keys)) is (int token, int kind))
        {
            // Until there is a record, a longer context is taken to be more reliable.
            double length = Lengths[kind / Strengths / Scopes], prior = length / (length + 4);
            draft.Add(new Guess(token, chance *= (_record[kind].Right + (2 * prior)) / (_record[kind].Tried + 2)));
            recent.Add(token);
        }

        return [.. draft];
    }

    /// <summary>The hashes of a text's ends, from the shortest on: each for all groups, and then for its own.</summary>
    private static Span<ulong> Contexts(ReadOnlySpan<int> text, int group, Span<ulong> keys)
    {
        static ulong Mixed(ulong hash, int number) => (hash ^ (hash >> 29) ^ (uint)number) * 0x9E3779B97F4A7C15;
        (ulong hash, int count) = (1, 0);
        for (int length = 1; length <= Math.Min(text.Length, Lengths[^1]); length++)
        {
            hash = Mixed(hash, text[^length]);
            if (length == Lengths[count / Scopes])
            {
                (keys[count++], keys[count++]) = (Mixed(hash, -1), Mixed(hash, group));
            }
        }

        return keys[..count];
    }

    /// <summary>What followed the longest context that is known, and the kind of that evidence.</summary>
    private (int Token, int Kind)? Best(Span<ulong> contexts)
    {
        for (int i = contexts.Length - 1; i >= 0; i--)
        {
            if (_next.TryGetValue(contexts[i], out Votes votes))
            {
                return (votes.Token, (i * Strengths) + votes.Strength);
            }
        }

        return null;
    }

    /// <summary>Boyer and Moore's majority vote: a token, its lead over all others, and how many have voted.</summary>
    private readonly record struct Votes(int Token, int Lead, int All)
    {
        public int Strength => All == 1 ? 0 : 2 * Lead <= All ? 1 : Lead < 4 ? 2 : 3;

        public Votes With(int token) => token == Token ? new(token, Lead + 1, All + 1)
            : Lead <= 1 ? new(token, 1, All + 1)
            : new(Token, Lead - 1, All + 1);
    }
}
