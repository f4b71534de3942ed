using System.Text;
using Casp.Verifiers;

namespace Casp.Text;

/// <summary>Finds stop strings in ids. One may span tokens, end inside a token, or spell a special token.</summary>
internal sealed class StopMatcher(Tokenizer tokenizer, IReadOnlyList<string> stops)
{
    private readonly StopStrings _stops = new(stops);

    /// <summary>
    /// How many of the last ids a stop string can lie in: a token has at least one byte, and a decoder may drop the
    /// space that the first one starts with.
    /// </summary>
    public int Reach { get; } = stops.Count == 0 ? 0 : stops.Max(Encoding.UTF8.GetByteCount) + 1;

    public IEnumerable<string> Doubts => _stops.Doubts;

    public bool IsIn(IEnumerable<int> ids) => Reach > 0 && _stops.AreIn(tokenizer.Decode(ids, keepSpecial: true));

    /// <summary>The ids that a sampler would have drawn before it stopped.</summary>
    public int[] UpToStop(int[] ids) => !IsIn(ids) ? ids : ids[..Enumerable.Range(1, ids.Length)
        .FirstOrDefault(end => IsIn(ids[Math.Max(0, end - Reach)..end]), ids.Length)];

    /// <summary>The opening and a response's text, without special tokens, as the stop strings leave it.</summary>
    /// <param name="opening">What the prompt has written of it.</param>
    /// <param name="context">Ids before it, without which a decoder may drop the space that it starts with.</param>
    /// <param name="ids">Its own ids.</param>
    /// <param name="marked">Whether to keep the special tokens, with which some families mark their calls.</param>
    public string Text(string opening, int[] context, int[] ids, bool marked = false)
    {
        string Decode(bool keepSpecial)
        {
            string whole = tokenizer.Decode([.. context, .. ids], keepSpecial);
            string known = context.Length == 0 ? "" : tokenizer.Decode(context, keepSpecial);
            return whole.StartsWith(known, StringComparison.Ordinal)
                ? whole[known.Length..]
                : tokenizer.Decode(ids, keepSpecial);
        }

        string plain = Decode(keepSpecial: marked);
        string shown = Reach == 0 ? plain : Decode(keepSpecial: true);
        if (_stops.Find(shown) is not var (before, stop))
        {
            return opening + plain;
        }

        string text = opening + (shown == plain ? before : WithoutSpecial(before, ids));
        return text + StopStrings.Kept(text, stop);
    }

    /// <summary>A text without those special tokens that are among the ids.</summary>
    public string WithoutSpecial(string text, int[] ids) => ids.Distinct()
        .Where(id => tokenizer.Decode([id]).Length == 0)
        .Select(id => tokenizer.Decode([id], keepSpecial: true))
        .Where(special => special.Length > 0)
        .Aggregate(text, (all, special) => all.Replace(special, "", StringComparison.Ordinal));
}
