using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using static TorchSharp.torch;

namespace Casp.Training;

/// <summary>Adds one mini-batch's gradient to the model's. The result does not depend on how it is cut up.</summary>
/// <param name="model">The policy.</param>
/// <param name="settings">The micro-batch budget, and whether to recompute activations.</param>
/// <param name="temperature">That of sampling.</param>
/// <param name="reference">The frozen policy of a KL term; for LoRA, the policy itself, with its adapters off.</param>
internal sealed class Backpropagation(
    Decoder model, UpdateSettings settings, double temperature, Decoder? reference = null)
{
    public Head Head { get; init; } = new(model, temperature);

    public Scorer Scorer { get; } = new(model, temperature, settings.MicroBatchTokens);

    public Tally Run(IReadOnlyList<Experience> miniBatch, Objective objective, CancellationToken cancel = default)
    {
        Experience[] kept = [.. miniBatch.Where(experience => objective.Keeps(experience.Advantage))];
        if (objective.Selection is not null && kept.Length > 0)
        {
            Select(kept, objective.Selection);
        }

        var size = new BatchSize(kept.Length, kept.Sum(e => (long)objective.Counted(e.Response.Length, e.Selected)));
        Experience[] teaching = [.. kept.Where(e => objective.Teaches(e.Advantage, e.Selected))];
        if (objective.Kl is not null)
        {
            ScoreReference([.. teaching.Where(experience => experience.ReferenceLogProbs is null)]);
        }

        var tally = new Tally();
        Keep keep = settings.Recompute ? Keep.LayerInputs : Keep.Everything;
        foreach (MicroBatch batch in MicroBatch.Pack(teaching, settings.MicroBatchTokens))
        {
            cancel.ThrowIfCancellationRequested();
            Tensor hidden = model.Forward(batch.Tokens, keep);
            Tensor dHidden = Head.Learn(hidden, batch.Responses, objective.Rule.Candidates, (index, tokens) =>
            {
                Experience experience = batch.Members[index];
                var response = new ScoredResponse(experience.Advantage, tokens, experience.OldLogProbs)
                {
                    ReferenceLogProbs = experience.ReferenceLogProbs,
                    Selected = experience.Selected,
                };
                TokenUpdate[] updates = objective.Apply(response, size);
                tally.Add(experience, tokens, updates, objective.Kl);
                return updates;
            });
            model.Backward(batch.Tokens, keep, dHidden);
        }

        return tally;
    }

    private void Select(Experience[] experiences, ITokenSelection selection)
    {
        bool[] selected = selection.Select(
        [
            .. experiences.Zip(Scorer.Score(experiences)).SelectMany(pair => pair.Second.Select(token =>
                new TokenSummary(pair.First.Advantage, token.LogProb, token.Entropy))),
        ]);
        int end = 0;
        foreach (Experience experience in experiences)
        {
            experience.Selected = selected[end..(end += experience.Response.Length)];
        }
    }

    private void ScoreReference(Experience[] experiences)
    {
        Scorer frozen = Scorer with { Model = reference!, Adapters = false };
        foreach ((Experience experience, TokenScore[] tokens) in experiences.Zip(frozen.Score(experiences)))
        {
            experience.ReferenceLogProbs = [.. tokens.Select(token => token.LogProb)];
        }
    }
}
