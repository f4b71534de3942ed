using System.Numerics;
using Casp.Objectives;
using Casp.Scoring;

namespace Casp.Distributed;

/// <summary>What ranks must do together while each computes the gradient of its share of a mini-batch.</summary>
/// <param name="ranks">They all make each call.</param>
/// <param name="shards">Where the gradients go, if they do not stay with the parameters.</param>
internal sealed class SharedPasses(Ranks ranks, Shards? shards = null)
{
    public T Sum<T>(T own)
        where T : IAdditionOperators<T, T, T> => ranks.Gather(own).Aggregate((sum, next) => sum + next);

    /// <summary>Selects among the tokens of all ranks, and returns what became of this rank's own.</summary>
    public bool[] Select(ITokenSelection selection, IEnumerable<(int Place, TokenSummary Summary)> own)
    {
        // Ties go to the earlier token, so the tokens are put in the order that a single process would have them. The
        // selection is then the same for any number of ranks.
        (int Place, TokenSummary Summary, bool IsOwn)[] all =
        [
            .. ranks.GatherItems(own.ToArray())
                .SelectMany((tokens, rank) => tokens.Select(token => (token.Place, token.Summary, rank == ranks.Index)))
                .OrderBy(token => token.Place),
        ];
        IReadOnlyList<bool> selected = all.Length == 0 ? [] : selection.Choose([.. all.Select(each => each.Summary)]);
        if (selected.Count != all.Length)
        {
            throw new InvalidOperationException($"{selection.GetType().Name} must choose or leave out every token.");
        }

        return [.. selected.Where((_, i) => all[i].IsOwn)];
    }

    /// <summary>
    /// Packs this rank's micro-batches and passes each through the model. A pass tells its second argument, if there is
    /// one, of each stage whose gradient it has completed.
    /// </summary>
    public void Run(Func<IEnumerable<MicroBatch>> pack, Action<MicroBatch, Action<int>?> pass, CancellationToken cancel)
    {
        void PassAll(IEnumerable<MicroBatch> batches, Action<int>? completed)
        {
            foreach (MicroBatch batch in batches)
            {
                cancel.ThrowIfCancellationRequested();
                pass(batch, completed);
            }
        }

        MicroBatch[] own = ranks.Together(() => pack().ToArray(), cancel);
        if (shards is not { WholeGradients: false })
        {
            ranks.Together(() => PassAll(own, null), cancel);
            return;
        }

        // Each stage's gradient is summed as soon as it is complete. A rank that has run out of micro-batches, or whose
        // pass fails, still takes part in every sum of the round, so that none waits for ever.
        void Round(int round)
        {
            try
            {
                PassAll(own.Skip(round).Take(1), shards.SumThrough);
            }
            finally
            {
                shards.Sum();
            }
        }

        foreach (int round in Enumerable.Range(0, ranks.Gather(own.Length).Max()))
        {
            ranks.Together(() => Round(round), cancel);
        }
    }
}
