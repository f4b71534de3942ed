using Casp.Evaluation;
using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Solving;

/// <summary>
/// Stops at the first try that passes a check. Each round doubles the number of tries. A distinct group is drawn again
/// from its start in each round, and doubling keeps the responses drawn in all rounds below three times the last size.
/// </summary>
internal sealed class CheckedAttempt(Problem problem, int most, bool distinct) : Attempt(problem)
{
    private readonly List<string> _tried = [];
    private int _wanted;
    private bool _exhausted;
    private Try? _best;

    public override ResponseRequest Next()
    {
        _wanted = (int)Math.Clamp(2L * _tried.Count, 1, most);
        return new ResponseRequest(Problem, [.. Enumerable.Range(_tried.Count, _wanted - _tried.Count)])
        {
            Tried = distinct ? [.. _tried] : [],
        };
    }

    public override void Add(int index, Response response, Grader.Submit verify)
    {
        _tried.Add(response.Identity);
        _exhausted |= response.IsLastPossible;
        if (_best is { Verdict.Correct: true } && _best.Index < index)
        {
            return;
        }

        verify(response.ToRequest(Problem), index, verdict =>
        {
            var judged = new Try(index, response.Text, verdict);
            if (_best is null || judged.Rank.CompareTo(_best.Rank) > 0)
            {
                _best = judged;
            }
        });
    }

    public override void EndRound()
    {
        Try best = _best ?? throw new InvalidOperationException($"{Problem.Label}: the model gave no response.");
        if (best.Verdict.Correct || _exhausted || _tried.Count < _wanted || _tried.Count == most)
        {
            Solution = new Solution(best.Text, best.Verdict.Correct ? best.Index + 1 : _tried.Count)
            {
                Answer = best.Verdict.Extracted,
                Correct = best.Verdict.Unscored ? null : best.Verdict.Correct,
            };
        }
    }

    private sealed record Try(int Index, string Text, Verdict Verdict)
    {
        /// <summary>Higher is better: the earliest that passes, and among failures the highest reward.</summary>
        public (bool Passes, bool Scored, double Reward, int Earliness) Rank =>
            (Verdict.Correct, !Verdict.Unscored, Verdict.Correct ? 0 : Verdict.Reward, -Index);
    }
}
