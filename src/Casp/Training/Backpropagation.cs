using Casp.Backend;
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
    public Decoder Model => model;

    public Head Head { get; init; } = new(model, temperature);

    public Scorer Scorer { get; } = new(model, temperature, settings.MicroBatchTokens);

    /// <summary>Shares the work among ranks. Each passes only its own experiences, and gets the tally of all.</summary>
    public SharedPasses Passes { get; init; } = new(Ranks.Alone);

    /// <summary>Runs the forward and backward passes.</summary>
    /// <param name="miniBatch">Its elements are replaced by copies that keep what a later epoch needs again.</param>
    /// <param name="objective">For all experiences but the auxiliary ones.</param>
    /// <param name="onPolicy">
    /// Whether the weights have not changed since sampling. This pass's log-probabilities then replace the sampler's as
    /// the old policy's, so that every ratio is exactly 1 even though the sampler rounds differently.
    /// </param>
    /// <param name="cancel">Stops it between two micro-batches.</param>
    public Tally Run(
        Experience[] miniBatch, Objective objective, bool onPolicy = false, CancellationToken cancel = default)
    {
        Objective Of(Experience each) => each.Auxiliary ?? objective;
        bool Counts(Experience each) => Of(each).Keeps(each.Advantage);
        bool Teaches(Experience each) => Counts(each) && Of(each).Teaches(each.Advantage, each.Selected);
        if (objective.Selection is ITokenSelection selection)
        {
            Select(miniBatch, selection, each => each.Auxiliary is null && Counts(each));
        }

        BatchSize size = Passes.Sum(new BatchSize(
            miniBatch.Count(Counts),
            miniBatch.Where(Counts).Sum(each => (long)Of(each).Counted(each.Episode.Ids.Length, each.Selected))));
        var tally = new Tally();
        IEnumerable<MicroBatch> Pack()
        {
            ScoreReference(miniBatch, each => Of(each).Kl is not null && Teaches(each));
            return MicroBatch.Pack(
                miniBatch.Index().Where(each => Teaches(each.Item)).Select(each => (each.Index, each.Item.Episode)),
                settings.MicroBatchTokens,
                model.Engine.Kernels);
        }

        TokenUpdate[] Update(int index, TokenScore[] tokens)
        {
            Experience before = miniBatch[index];
            miniBatch[index] = onPolicy ? before with { Rescored = Experience.LogProbs(tokens) } : before;
            ScoredResponse response = miniBatch[index].With(tokens, Of(before).ImportanceCap);
            TokenUpdate[] updates = Of(before).Apply(response, size);
            tally.Add(before, response, updates, objective);
            return updates;
        }

        void Guarded(MicroBatch batch, Action<int>? completed)
        {
            tally.Computed += batch.Tokens.Ids.Count;
            batch.Tokens.Activations = onPolicy ? model.Activations?.Reusing(batch.Tokens) : null;
            FullDevice.InUpdate.Guard(() => Pass(batch, objective.Rule.Candidates, Update, completed));
        }

        Passes.Run(Pack, Guarded, cancel);
        return Passes.Sum(tally);
    }

    /// <summary>
    /// Replaces the chosen experiences by copies whose old log-probabilities are the trainer's, and tallies the gap.
    /// The weights must still be those that sampled them.
    /// </summary>
    public Tally Rescore(Experience[] experiences, Func<Experience, bool> chosen)
    {
        var tally = new Tally();
        foreach ((int index, TokenScore[] tokens) in Scorer.Score(experiences, chosen))
        {
            tally.AddGap(experiences[index], tokens);
            experiences[index] = experiences[index] with { Rescored = Experience.LogProbs(tokens) };
        }

        return Passes.Sum(tally);
    }

    private void Pass(
        MicroBatch batch, int candidates, Func<int, TokenScore[], TokenUpdate[]> update, Action<int>? completed)
    {
        Keep keep = settings.Recompute ? Keep.LayerInputs : Keep.Everything;
        Tensor hidden = model.Forward(batch.Tokens, keep);
        Tensor dHidden =
            Head.Learn(hidden, batch.Predictions, candidates, (i, tokens) => update(batch.Members[i], tokens));
        model.Backward(batch.Tokens, keep, dHidden, completed);
    }

    private void Select(Experience[] miniBatch, ITokenSelection selection, Func<Experience, bool> chosen)
    {
        (int Index, TokenScore[] Tokens)[] scored = Scorer.Score(miniBatch, chosen);
        bool[] selected = Passes.Select(
            selection,
            from each in scored
            let experience = miniBatch[each.Index]
            from token in each.Tokens
            select (experience.Place, new TokenSummary(experience.Advantage, token.LogProb, token.Entropy)));
        int start = 0;
        foreach ((int index, TokenScore[] tokens) in scored)
        {
            miniBatch[index] = miniBatch[index] with { Selected = selected[start..(start + tokens.Length)] };
            start += tokens.Length;
        }
    }

    private void ScoreReference(Experience[] miniBatch, Func<Experience, bool> chosen)
    {
        bool Lacks(Experience each) => each.ReferenceLogProbs is null && chosen(each);
        Scorer frozen = Scorer with { Model = reference ?? model, Adapters = reference != model };
        foreach ((int index, TokenScore[] tokens) in frozen.Score(miniBatch, Lacks))
        {
            miniBatch[index] = miniBatch[index] with { ReferenceLogProbs = Experience.LogProbs(tokens) };
        }
    }
}
