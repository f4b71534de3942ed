using Casp.Models;

namespace Casp.Sampling;

/// <summary>
/// Decides how far a decoding step guesses ahead. A step of few rows mostly waits for the weights, so more rows cost it
/// little. A guess is an extra row, whose logits are used only if the ordinary draw gives that very token. Every token
/// is thus drawn from the same distribution, with the same random number, as without guesses.
/// </summary>
/// <param name="Lanes">See <see cref="Backend.IKernels.Lanes"/>. With 0, nothing is guessed.</param>
/// <param name="PadsRows">Whether the products take as long for a part of a register as for a whole one.</param>
internal sealed record Speculation(int Lanes, bool PadsRows)
{
    private const int LongestDraft = 8;

    /// <summary>A recurrent state could not be wound back after a wrong guess.</summary>
    public static Speculation For(Decoder model, bool int8) =>
        new(model.CacheNeeds().StateBytes > 0 ? 0 : model.Engine.Kernels.Lanes, PadsRows: !int8 && !model.HasInt8Base);

    /// <summary>
    /// The most guesses for a sequence that has its slot for this step, and may draw so many more tokens.
    /// </summary>
    public static int Room(PageList[] pages, int tokensLeft) =>
        Math.Min(Math.Min(LongestDraft, tokensLeft - 1), pages.Min(list => list.Room));

    /// <summary>Whether a step of so many sequences can gain anything.</summary>
    public bool Suits(int rows) => rows < 2 * Lanes;

    /// <summary>
    /// Keeps the start of each draft, so that the step is expected to give the most tokens for its time.
    /// </summary>
    public int[][] Choose(Guess[][] drafts)
    {
        (int Draft, double Chance)[] ranked =
        [
            .. drafts.SelectMany((draft, i) => draft.Select(guess => (i, guess.Chance)))
                .OrderByDescending(guess => guess.Chance),
        ];
        (double tokens, int taken) = (drafts.Length, 0);
        double best = tokens / Cost(drafts.Length);
        foreach ((int i, (_, double chance)) in ranked.Take((2 * Lanes) - drafts.Length).Index())
        {
            double rate = (tokens += chance) / Cost(drafts.Length + i + 1);
            (best, taken) = rate > best ? (rate, i + 1) : (best, taken);
        }

        int Length(int draft) => ranked.Take(taken).Count(guess => guess.Draft == draft);
        return [.. drafts.Select((draft, i) => Array.ConvertAll(draft[..Length(i)], guess => guess.Token))];
    }

    /// <summary>
    /// A step's time, in rows. Reading the weights takes about as long as a register of rows, and half of a row's time
    /// is in the products. It is a formula and no measurement, because a run must not depend on the clock.
    /// </summary>
    private double Cost(int rows) =>
        Lanes + ((rows + (PadsRows && 2 * rows > Lanes ? (rows + Lanes - 1) / Lanes * Lanes : rows)) / 2.0);
}
