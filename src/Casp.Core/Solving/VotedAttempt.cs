using Casp.Evaluation;
using Casp.Evaluation.Voting;
using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Solving;

/// <summary>
/// Takes the commonest answer of independent tries, and of tied answers the earliest. The verifier sees only the chosen
/// response, after the choice, and only if <paramref name="measures"/> says that there is a gold to compare it with.
/// </summary>
internal sealed class VotedAttempt(Problem problem, int tries, AnswerReader reader, AnswerGroups groups, bool measures)
    : Attempt(problem)
{
    private readonly SortedList<int, Response> _responses = [];

    public override ResponseRequest Next() => new(Problem, [.. Enumerable.Range(0, tries)]);

    public override void Add(int index, Response response, Grader.Submit verify)
    {
        _responses.Add(index, response);
        if (_responses.Count < tries)
        {
            return;
        }

        string?[] answers = [.. _responses.Values.Select(reader.Read)];
        int[] majority =
        [
            .. Enumerable.Range(0, tries).GroupBy(each => groups.Of(answers[each]))
                .Where(group => group.Key is not null).MaxBy(group => group.Count())?.AsEnumerable() ?? [],
        ];
        int first = majority.FirstOrDefault();
        void Finish(bool? correct) => Solution = new Solution(_responses[first].Text, tries)
        {
            Answer = majority.Length > 0 ? answers[first] : null,
            Correct = correct,
            Agreement = (double)majority.Length / tries,
        };

        if (measures)
        {
            verify(_responses[first].ToRequest(Problem), 0, given => Finish(given.Unscored ? null : given.Correct));
        }
        else
        {
            Finish(null);
        }
    }

    public override void EndRound()
    {
        if (Solution is null)
        {
            throw new InvalidOperationException($"{Problem.Label}: the model gave fewer than {tries} responses.");
        }
    }
}
