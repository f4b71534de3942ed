using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Sampling;

namespace Casp.Scoring;

/// <summary>Scores episodes with the trainer's forward pass, keeping nothing for a backward one.</summary>
internal sealed record Scorer(Decoder Model, double Temperature = 1, int Budget = 2048, bool Adapters = true)
{
    public TokenScore[][] Score(IReadOnlyList<Episode> episodes, int candidates = 0, int draws = 0)
    {
        var head = new Head(Model, Temperature) { Draws = draws };
        var scores = new TokenScore[episodes.Count][];
        foreach (MicroBatch batch in MicroBatch.Pack(episodes.Index(), Budget, Model.Engine.Kernels))
        {
            TokenScore[][] members = FullDevice.InUpdate.Guard(
                () => head.Score(Model.Forward(batch.Tokens, Keep.Nothing, Adapters), batch.Predictions, candidates));
            foreach ((int index, TokenScore[] tokens) in batch.Members.Zip(members))
            {
                scores[index] = tokens;
            }
        }

        return scores;
    }

    /// <summary>The scores of the chosen experiences, each with its index among all.</summary>
    public (int Index, TokenScore[] Tokens)[] Score(Experience[] experiences, Func<Experience, bool> chosen)
    {
        int[] indices = [.. Enumerable.Range(0, experiences.Length).Where(i => chosen(experiences[i]))];
        return [.. indices.Zip(Score([.. indices.Select(i => experiences[i].Episode)]))];
    }
}
