using Casp.Objectives;

namespace Casp.Toy;

/// <summary>One token of a response, drawn at a row of a table of logits.</summary>
internal readonly record struct Move(int Row, int Token, double OldLogProb, double ReferenceLogProb);

/// <summary>A response of a policy that is a table of logits.</summary>
internal sealed record Episode(Move[] Moves, double Advantage);

/// <summary>A mini-batch's loss, and its derivative with respect to a table of logits.</summary>
/// <param name="Loss">The loss.</param>
/// <param name="Gradient">By row and token.</param>
/// <param name="Teaches">Whether any response can have a gradient. If not, the trainer makes no update.</param>
internal sealed record TabularBatch(double Loss, double[][] Gradient, bool Teaches)
{
    public static TabularBatch Of(IEnumerable<Episode> episodes, Categorical[] rows, Objective objective)
    {
        Episode[] kept = [.. episodes.Where(episode => objective.Keeps(episode.Advantage))];
        bool[]?[] selected = Select(kept, rows, objective.Selection);
        int tokens = kept.Select((episode, i) => objective.Counted(episode.Moves.Length, selected[i])).Sum();
        int[] teaching =
            [.. Enumerable.Range(0, kept.Length).Where(i => objective.Teaches(kept[i].Advantage, selected[i]))];

        double loss = 0;
        double[][] gradient = [.. rows.Select(row => new double[row.Probabilities.Length])];
        foreach (int i in teaching)
        {
            Move[] moves = kept[i].Moves;
            var response = new ScoredResponse(
                kept[i].Advantage,
                Array.ConvertAll(moves, move => rows[move.Row].Score(move.Token, objective.Rule.Candidates)),
                Array.ConvertAll(moves, move => move.OldLogProb))
            {
                ReferenceLogProbs = Array.ConvertAll(moves, move => move.ReferenceLogProb),
                Selected = selected[i],
            };
            foreach ((Move move, TokenUpdate update) in moves.Zip(objective.Apply(response, new(kept.Length, tokens))))
            {
                loss += update.Loss;
                rows[move.Row].AddGradient(move.Token, update, gradient[move.Row]);
            }
        }

        return new TabularBatch(loss, gradient, teaching.Length > 0);
    }

    private static bool[]?[] Select(Episode[] episodes, Categorical[] rows, ITokenSelection? selection)
    {
        if (selection is null || episodes.Length == 0)
        {
            return new bool[episodes.Length][];
        }

        var marks = new Queue<bool>(selection.Choose(
        [
            .. from episode in episodes
               from move in episode.Moves
               let score = rows[move.Row].Score(move.Token, 0)
               select new TokenSummary(episode.Advantage, score.LogProb, score.Entropy),
        ]));
        return [.. episodes.Select(episode => Array.ConvertAll(episode.Moves, _ => marks.Dequeue()))];
    }
}
