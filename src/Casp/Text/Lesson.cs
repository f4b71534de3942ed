using Casp.Problems;

namespace Casp.Text;

/// <summary>What supervised training makes of one problem.</summary>
/// <param name="Problem">The problem.</param>
/// <param name="Sequences">
/// One for the whole conversation, unless the template rewrites a turn once it is no longer the last. Then a turn gets
/// a sequence of its own, which starts with the prompt that the model would be given for it.
/// </param>
internal sealed record Lesson(Problem Problem, TaughtSequence[] Sequences)
{
    public int Longest => Sequences.Max(sequence => sequence.Ids.Length);
}

/// <summary>Tokens, and for each whether the loss covers it. It never covers the first, and always the last.</summary>
internal sealed record TaughtSequence(int[] Ids, bool[] Trained)
{
    /// <summary>A prompt and its reply, after <paramref name="earlier"/> turns that the prompt starts with.</summary>
    public static TaughtSequence Of(int[] prompt, int[] reply, TaughtSequence? earlier)
    {
        bool[] trained = new bool[prompt.Length + reply.Length];
        earlier?.Trained.CopyTo(trained, 0);
        trained.AsSpan(prompt.Length).Fill(true);
        return new TaughtSequence([.. prompt, .. reply], trained);
    }

    /// <summary>The ids, cut wherever the loss starts or stops.</summary>
    public IEnumerable<(int[] Ids, bool Trained)> Spans()
    {
        int start = 0;
        while (start < Ids.Length)
        {
            int end = Array.IndexOf(Trained, !Trained[start], start) is >= 0 and int change ? change : Ids.Length;
            yield return (Ids[start..end], Trained[start]);
            start = end;
        }
    }
}
