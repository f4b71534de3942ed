using Casp.Distributed;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Scoring;
using static TorchSharp.torch;

namespace Casp.Training;

/// <summary>
/// Computes one mini-batch's gradient and adds it to the model's. The loss's divisor is counted over the whole
/// mini-batch first, so splitting it into micro-batches or among MPI ranks does not change the result.
/// </summary>
/// <param name="model">The policy.</param>
/// <param name="settings">The micro-batch budget, and whether to recompute activations.</param>
/// <param name="temperature">The temperature that the responses were sampled at.</param>
/// <param name="reference">
/// The frozen model that a KL term compares with. For LoRA it can be the policy itself, which is then run without its
/// adapters.
/// </param>
internal sealed class Backpropagation(
    Decoder model, UpdateSettings settings, double temperature, Decoder? reference = null)
{
    public Head Head { get; init; } = new(model, temperature);

    public Scorer Scorer { get; } = new(model, temperature, settings.MicroBatchTokens);

    /// <summary>
    /// The MPI processes that share the mini-batch. Each passes only its own responses to <see cref="Run"/>. They
    /// exchange token counts, token selections and metrics, so that these cover the whole mini-batch.
    /// </summary>
    public Ranks Ranks { get; init; } = Ranks.Alone;

    /// <summary>Where the gradients go, if they do not stay with the parameters.</summary>
    public Shards? Shards { get; init; }

    /// <summary>
    /// Runs the forward and backward passes, and returns the metrics of all ranks. Set <paramref name="onPolicy"/> if
    /// the weights have not changed since sampling. This pass's log-probabilities then replace the sampler's as the old
    /// policy's, so that every ratio is exactly 1 even though the sampler rounds differently.
    /// </summary>
    public Tally Run(
        IReadOnlyList<Experience> miniBatch,
        Objective objective,
        bool onPolicy = false,
        CancellationToken cancel = default)
    {
        Experience[] rehearsed = [.. miniBatch.Where(experience => experience.IsRehearsed)];
        Experience[] kept = [.. miniBatch.Where(e => !e.IsRehearsed && objective.Keeps(e.Advantage))];
        if (objective.Selection is not null)
        {
            Select(kept, objective.Selection);
        }

        BatchSize[] parts = Ranks.Gather(new BatchSize(
            kept.Length + rehearsed.Length,
            kept.Sum(e => (long)objective.Counted(e.Response.Length, e.Selected))
                + rehearsed.Sum(experience => (long)experience.Response.Length)));
        var size = new BatchSize(parts.Sum(part => part.Responses), parts.Sum(part => part.Tokens));
        Experience[] teaching = [.. kept.Where(e => objective.Teaches(e.Advantage, e.Selected)), .. rehearsed];
        var tally = new Tally();
        MicroBatch[] batches = [];
        void Prepare()
        {
            if (objective.Kl is not null)
            {
                ScoreReference([.. teaching.Where(e => !e.IsRehearsed && e.ReferenceLogProbs is null)]);
            }

            batches = [.. MicroBatch.Pack(teaching, settings.MicroBatchTokens)];
        }

        void Pass(MicroBatch batch, Action<int>? completed)
        {
            cancel.ThrowIfCancellationRequested();
            Learn(batch, objective, size, onPolicy, tally, completed);
        }

        Ranks.Together(Prepare, cancel);
        if (Shards is { WholeGradients: false })
        {
            InRounds(batches, Shards, Pass, cancel);
        }
        else
        {
            Ranks.Together(() => Array.ForEach(batches, batch => Pass(batch, null)), cancel);
        }

        return Tally.Sum(Ranks.Gather(tally));
    }

    /// <summary>
    /// Sums each stage's gradient over the ranks as soon as a pass has completed it. A rank that has run out of
    /// micro-batches, or whose pass fails, still takes part in every sum of the round, so that none waits for ever.
    /// </summary>
    private void InRounds(
        MicroBatch[] batches, Shards shards, Action<MicroBatch, Action<int>> pass, CancellationToken cancel)
    {
        void Round(MicroBatch? batch)
        {
            try
            {
                if (batch is not null)
                {
                    pass(batch, shards.SumThrough);
                }
            }
            finally
            {
                shards.Sum();
            }
        }

        foreach (int round in Enumerable.Range(0, Ranks.Gather(batches.Length).Max()))
        {
            Ranks.Together(() => Round(batches.ElementAtOrDefault(round)), cancel);
        }
    }

    private void Learn(
        MicroBatch batch, Objective objective, BatchSize size, bool onPolicy, Tally tally, Action<int>? completed)
    {
        TokenUpdate[] Update(Experience experience, TokenScore[] tokens)
        {
            if (experience.IsRehearsed)
            {
                TokenUpdate[] imitation = objective.Rehearse(tokens, experience.Advantage, size);
                tally.AddRehearsed(imitation);
                return imitation;
            }

            tally.AddGap(experience, tokens);
            if (onPolicy)
            {
                experience.TakeAsOld(tokens);
            }

            var response = new ScoredResponse(experience.Advantage, tokens, experience.OldLogProbs)
            {
                Group = experience.Origin.Group,
                Index = experience.Origin.Index,
                ReferenceLogProbs = experience.ReferenceLogProbs,
                Selected = experience.Selected,
                ImportanceWeights = experience.ImportanceWeights(objective.ImportanceCap),
            };
            TokenUpdate[] updates = objective.Apply(response, size);
            tally.Add(experience, tokens, updates, objective.Kl);
            tally.AddImportance(response.ImportanceWeights ?? [], objective.ImportanceCap);
            return updates;
        }

        Keep keep = settings.Recompute ? Keep.LayerInputs : Keep.Everything;
        Tensor hidden = model.Forward(batch.Tokens, keep);
        Tensor dHidden = Head.Learn(hidden, batch.Responses, objective.Rule.Candidates, (index, tokens) => batch
            .Members[index]
            .Select(experience => Update(experience, tokens))
            .Aggregate((sum, next) => [.. sum.Zip(next, (a, b) => a.Plus(b))]));
        model.Backward(batch.Tokens, keep, dHidden, completed);
    }

    private void Select(Experience[] experiences, ITokenSelection selection)
    {
        (int Place, TokenSummary Summary)[][] byRank = Ranks.GatherItems<(int, TokenSummary)>(
        [
            .. experiences.Zip(Scorer.Score(experiences)).SelectMany(pair => pair.Second.Select(token =>
                (pair.First.Place, new TokenSummary(pair.First.Advantage, token.LogProb, token.Entropy)))),
        ]);

        // Ties go to the earlier token, so the tokens are put in the order that a single process would have them. The
        // selection is then the same for any number of ranks.
        (int Place, TokenSummary Summary, bool IsOwn)[] all =
        [
            .. byRank.SelectMany(
                (tokens, rank) => tokens.Select(token => (token.Place, token.Summary, rank == Ranks.Index)))
                .OrderBy(token => token.Place),
        ];
        bool[] selected = all.Length == 0
            ? []
            : [.. selection.Select([.. all.Select(token => token.Summary)]).Where((_, i) => all[i].IsOwn)];
        int end = 0;
        foreach (Experience experience in experiences)
        {
            experience.Selected = selected[end..(end += experience.Response.Length)];
        }
    }

    private void ScoreReference(Experience[] experiences)
    {
        Scorer frozen = Scorer with { Model = reference!, Adapters = reference != model };
        foreach ((Experience experience, TokenScore[] tokens) in experiences.Zip(frozen.Score(experiences)))
        {
            experience.ReferenceLogProbs = [.. tokens.Select(token => token.LogProb)];
        }
    }
}
